"""A result's group in the layer tree."""

from __future__ import annotations

import contextlib
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from ..engine.process import EngineError
from ..names import unused_name
from . import overlays
from .about import group_name
from .layers import make_layer, refill, roles_of
from .playback import finish_drawing, set_up_playback, zoom_to
from .result import FIRST_SHOWN, ROLE, Result, folder_of, layers_of, role_of
from .style import is_areal, match_colours
from .theme import Theme

MOST_DOTS = 400  # at one time; more would hide the map


def open_result(result: Result, project: QgsProject) -> None:
    assert result.main is not None  # nosec B101
    layers = add_group(result, project)
    set_up_playback(result.frames, project)
    zoom_to(layers.get("region") or layers[result.main.role])


def add_group(result: Result, project: QgsProject) -> dict[str, QgsMapLayer]:
    """Gives its layers by role, and leaves the window alone."""
    assert result.main is not None  # nosec B101
    # Another step of a model may have read the result's CRS on a thread that will end.
    QgsCoordinateReferenceSystem.invalidateCache()
    close_result(result.folder, project)
    root = project.layerTreeRoot()
    name = group_name(result, _readable(list(open_results(project))))
    group = QgsLayerTreeGroup(unused_name(name, root.findGroup))
    group.setCustomProperty(ROLE, "result")
    root.insertChildNode(0, group)
    layers = _complete(group, result, project)
    bring_forward(result.folder, project)
    show_only(result.main.role, result, project)  # once in the tree, which folds long legends
    return layers


def update_group(old: Result, new: Result, project: QgsProject) -> None:
    """Give a result's layers the data of another, so that styles and layouts carry over."""
    group = open_results(project)[old.folder.resolve()].parent()
    is_on, ticked = group.itemVisibilityChecked(), _ticked(old, project)
    finish_drawing()
    QgsCoordinateReferenceSystem.invalidateCache()
    marks = {role: overlays.kinds_on(role, old, project) for role in old.themes}
    for layer in layers_of(old.folder, project).values():
        if not refill(layer, old, new):
            project.removeMapLayer(layer.id())
    _complete(group, new, project, marks)
    if group.customProperty(ROLE) and group.name().startswith(group_name(old, [])):
        name = group_name(new, [])
        if not group.name().startswith(name):
            group.setName(unused_name(name, project.layerTreeRoot().findGroup))
    if new.main is not None and ticked and not _ticked(new, project):  # its layer was replaced
        show_only(ticked[0] if ticked[0] in new.themes else new.main.role, new, project)
        group.setItemVisibilityChecked(is_on)


def _ticked(result: Result, project: QgsProject) -> list[str]:
    layers, root = layers_of(result.folder, project), project.layerTreeRoot()
    nodes = {role: root.findLayer(layers[role]) for role in result.themes if role in layers}
    return [role for role, node in nodes.items() if node and node.itemVisibilityChecked()]


def _complete(
    group: QgsLayerTreeGroup,
    result: Result,
    project: QgsProject,
    marks: dict[str, list[str]] | None = None,
) -> dict[str, QgsMapLayer]:
    """Add the layers that the group lacks, each under the one before it."""
    layers, position = layers_of(result.folder, project), 0
    for role in roles_of(result):
        if role not in layers:
            layers[role] = project.addMapLayer(make_layer(result, role), False)
            node = group.insertLayer(position, layers[role])
            node.setItemVisibilityChecked(role == "region" and "network" not in result.summary)
            node.setExpanded(False)
        if (node := group.findLayer(layers[role])) in group.children():
            position = group.children().index(node) + 1
    for role, theme in result.themes.items():
        if not theme.file and (node := group.findLayer(layers[role])):
            # In place of the first band's date, which would mislead.
            label = theme.key or result.heading(theme)
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, label)
            was_open = node.isExpanded()
            layers[role].legend().itemsChanged.emit()
            node.setExpanded(was_open)
        for kind in (marks or {}).get(role, overlays.USUAL):
            overlays.switch(kind, True, theme, result, project)
    if "observations" in layers and "estimate" in layers:
        match_colours(layers["observations"], layers["estimate"])
    return layers


def _readable(folders: list[Path]) -> list[Result]:
    results = []
    for folder in folders:
        with contextlib.suppress(EngineError):
            results.append(Result.read(folder))
    return results


def open_results(project: QgsProject) -> dict[Path, QgsLayerTreeLayer]:
    """The results on the map, from the top, each with the node of one of its main layers."""
    found: dict[Path, QgsLayerTreeLayer] = {}
    for node in project.layerTreeRoot().findLayers():
        if role_of(node.layer()) in FIRST_SHOWN:
            found.setdefault(folder_of(node.layer()), node)
    return found


def bring_forward(folder: Path, project: QgsProject) -> None:
    """Switch one result on, and the others off."""
    for own, node in open_results(project).items():
        if (group := node.parent()).customProperty(ROLE):
            group.setItemVisibilityChecked(own == folder.resolve())
            group.setExpanded(own == folder.resolve())


def show_only(role: str, result: Result, project: QgsProject) -> None:
    """Show one of a result's themes, with its legend open."""
    for name, layer in layers_of(result.folder, project).items():
        if (node := project.layerTreeRoot().findLayer(layer)) is None:
            continue
        if name == "observations":  # they have the estimate's colours
            dots = result.summary["n_observations"] / max(len(result.frames), 1)
            is_clear = dots <= MOST_DOTS or is_areal(layer)
            node.setItemVisibilityChecked(role == "estimate" and is_clear)
        elif (base := overlays.base_of(name)) in result.themes:
            node.setItemVisibilityChecked(base == role)
            node.setExpanded(name == role)
            if name == role:
                node.setItemVisibilityCheckedParentRecursive(True)


def shown_theme(result: Result, project: QgsProject) -> Theme | None:
    """The uppermost that is switched on. Points count only if there is no map beneath them."""
    layers = layers_of(result.folder, project)
    visible = [
        role for role, layer in layers.items() if layer in project.layerTreeRoot().checkedLayers()
    ]
    themes = [theme for role, theme in result.themes.items() if role in visible]
    maps = [theme for theme in themes if not theme.is_of_rows]
    return next(iter(maps + themes), None)


def close_result(folder: Path, project: QgsProject) -> None:
    """Take a result's layers off the map, with their group if that leaves it empty."""
    root = project.layerTreeRoot()
    for layer in layers_of(folder, project).values():
        node = root.findLayer(layer)
        group = node.parent() if node else None
        project.removeMapLayer(layer.id())
        if group is not None and group.customProperty(ROLE) and not group.children():
            group.parent().removeChildNode(group)


def release_files(folder: Path, project: QgsProject) -> None:
    """Close a result so that its files can be replaced, which Windows refuses for open ones."""
    if layers_of(folder, project):
        close_result(folder, project)
        finish_drawing()
        # QGIS's pool of connections closes a GeoPackage only then.
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

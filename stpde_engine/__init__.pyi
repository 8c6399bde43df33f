# Generated from the declared options by: python -m tests.docs.reference

import os
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Literal, TypeAlias

from geopandas import GeoDataFrame, GeoSeries
from pandas import DataFrame
from pyproj import CRS
from shapely import Geometry

from .api import load, run
from .commands.decision import Decision
from .commands.model import Model
from .commands.summarise import Patterns
from .commands.validate import Validation
from .core.errors import ConvergenceError, InputError

__all__ = ['ConvergenceError', 'InputError', 'Model', 'alerts', 'compare', 'design', 'fit', 'impact', 'krige', 'load', 'run', 'summarise', 'validate']
__version__: str
PathLike: TypeAlias = os.PathLike[str]

def fit(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    forecast: int = 0,
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    network: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    mesh_size: float | None = None,
    mesh: str | PathLike | None = None,
    knots: int | None = None,
    lambda_space: float | None = None,
    lambda_time: float | None = None,
    selection: Literal['reml', 'blocks', 'gcv'] = 'reml',
    gcv_inflation: float = 1.0,
    penalty: Literal['mass', 'identity'] = 'mass',
    as_published: bool = False,
    link: Literal['auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'] = 'auto',
    spread: Literal['auto', 'constant'] = 'auto',
    overdispersed: bool = False,
    variance: Literal['posterior', 'sandwich'] = 'posterior',
    solver: Literal['auto', 'sites', 'mesh'] = 'auto',
    cell_size: float | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    threshold: float | None = None,
    change: bool = False,
    simultaneous: bool = False,
    format: Literal['netcdf', 'zarr'] = 'netcdf',
    scheduler: str | None = None,
) -> Model:
    """Fit a field that is smooth in space and time and follows the shape of the region.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    forecast : int, default 0
        Also map this many time steps after the last observed time.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    network : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Rivers or roads along which distances run. Draw rivers downstream.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    mesh_size : float, optional
        The length of a triangle's side, or of a network's pieces, in metres. By default it
        follows the data.
    mesh : str or PathLike, optional
        Your own triangles, such as .msh or .vtu, in the CRS of the observations.
    knots : int, optional
        The number of evenly spaced knots in time. By default they follow the data.
    lambda_space : float, optional
        Larger is smoother in space. Chosen by default.
    lambda_time : float, optional
        Larger is smoother in time. Chosen by default.
    selection : {'reml', 'blocks', 'gcv'}, default 'reml'
        Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps
        (slower), or by generalised cross-validation.
    gcv_inflation : float, default 1.0
        Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.
    penalty : {'mass', 'identity'}, default 'mass'
        mass integrates roughness over space and time; identity sums it over coefficients.
    as_published : bool, default False
        Use the consistent mass matrix and free ends in time, as other software does.
        Slower, with rougher first and last maps.
    link : {'auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'}, default 'auto'
        The scale on which the field is smooth. auto is identity for gaussian, logit for
        binomial, and log otherwise.
    spread : {'auto', 'constant'}, default 'auto'
        auto lets the spread grow with the level, if Gaussian amounts clearly do so.
    overdispersed : bool, default False
        Estimate how much more the counts vary than Poisson or binomial counts would.
    variance : {'posterior', 'sandwich'}, default 'posterior'
        posterior allows for the bias of smoothing; sandwich does not, and is narrower.
    solver : {'auto', 'sites', 'mesh'}, default 'auto'
        sites suits a few hundred places, mesh suits more, and learns less of each.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    times : str or float or date or Iterable[Any], optional
        Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last
        and step, in the unit of time or as in 3months). By default, the observed times.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    threshold : float, optional
        Also map the probability that the mean is above this value.
    change : bool, default False
        Also map how fast the mean changes over time.
    simultaneous : bool, default False
        Widen the 95% intervals to hold everywhere in a map at once. Slower.
    format : {'netcdf', 'zarr'}, default 'netcdf'
        netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for
        cubes too large for one file.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Model
        Maps with `grid` and `plot`, and estimates at any places or polygons with `predict`.

    Examples
    --------
    >>> model = fit("pm10.csv", value="pm10", time="date", domain="region.geojson")
    >>> maps = model.grid(cell_size=5000)
    """

def krige(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    covariance: Literal['auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'] = 'auto',
    trend: Literal['constant', 'space', 'time', 'space_time', 'quadratic'] = 'constant',
    transform: Literal['none', 'log'] = 'none',
    forecast: int = 0,
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    time_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    joint_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    smoothness: float = 1.5,
    parameters: str | float | date | Iterable[Any] | None = None,
    measurement_error: float | None = None,
    fit_by: Literal['reml', 'ml', 'variogram'] = 'reml',
    mean: float | None = None,
    keep_error: bool = False,
    neighbourhood: Literal['auto', 'all', 'nearby'] = 'auto',
    cell_size: float | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    threshold: float | None = None,
    change: bool = False,
    simultaneous: bool = False,
    format: Literal['netcdf', 'zarr'] = 'netcdf',
    scheduler: str | None = None,
) -> Model:
    """Fit a field by kriging, with a covariance that is chosen and fitted for you.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    covariance : {'auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'}, default 'auto'
        How likeness in space and likeness in time combine. auto chooses for you.
        random_effects gives each site its own line over time.
    trend : {'constant', 'space', 'time', 'space_time', 'quadratic'}, default 'constant'
        The mean, besides covariates: constant (ordinary kriging), linear in space, time or
        both, or quadratic in both.
    transform : {'none', 'log'}, default 'none'
        log suits positive, skewed values. Results come back on the scale of the data.
    forecast : int, default 0
        Also map this many time steps after the last observed time.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with distance. auto tries exponential, then smoother shapes.
    time_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with time. auto follows the shape, if that is set.
    joint_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        The shape of the joint part of sum_metric and sum_separable. auto follows the shape.
    smoothness : float, default 1.5
        The order of the matern shape: 0.5 is exponential, and larger is smoother.
    parameters : str or float or date or Iterable[Any], optional
        Values to hold, each as NAME=VALUE, such as range=5000. Distances are in metres and
        times in the data's unit (days for dates). The others are fitted.
    measurement_error : float, optional
        The variance of the error in one measurement. By default it is fitted.
    fit_by : {'reml', 'ml', 'variogram'}, default 'reml'
        reml (restricted likelihood), ml (likelihood), or least squares on the variogram.
    mean : float, optional
        The mean, if it is known (simple kriging), after any transform.
    keep_error : bool, default False
        Count measurement error as part of the field instead of filtering it out.
    neighbourhood : {'auto', 'all', 'nearby'}, default 'auto'
        all solves with every row at once, nearby with the rows around each place. auto
        takes all for small data.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    times : str or float or date or Iterable[Any], optional
        Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last
        and step, in the unit of time or as in 3months). By default, the observed times.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    threshold : float, optional
        Also map the probability that the mean is above this value.
    change : bool, default False
        Also map how fast the mean changes over time.
    simultaneous : bool, default False
        Widen the 95% intervals to hold everywhere in a map at once. Slower.
    format : {'netcdf', 'zarr'}, default 'netcdf'
        netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for
        cubes too large for one file.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Model
        As from `fit`. Its `summary["covariance"]` has the fitted parameters.
    """

def compare(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    hold_out: Literal['auto', 'site', 'time', 'block'] = 'auto',
    covariance: Literal['auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'] = 'auto',
    trend: Literal['constant', 'space', 'time', 'space_time', 'quadratic'] = 'constant',
    transform: Literal['none', 'log'] = 'none',
    forecast: int = 0,
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    folds: int = 5,
    block_size: float | None = None,
    block_times: int = 1,
    retune: bool = False,
    seed: int = 0,
    no_blend: bool = False,
    network: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    mesh_size: float | None = None,
    mesh: str | PathLike | None = None,
    knots: int | None = None,
    lambda_space: float | None = None,
    lambda_time: float | None = None,
    selection: Literal['reml', 'blocks', 'gcv'] = 'reml',
    gcv_inflation: float = 1.0,
    penalty: Literal['mass', 'identity'] = 'mass',
    as_published: bool = False,
    link: Literal['auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'] = 'auto',
    spread: Literal['auto', 'constant'] = 'auto',
    overdispersed: bool = False,
    variance: Literal['posterior', 'sandwich'] = 'posterior',
    solver: Literal['auto', 'sites', 'mesh'] = 'auto',
    shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    time_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    joint_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    smoothness: float = 1.5,
    parameters: str | float | date | Iterable[Any] | None = None,
    measurement_error: float | None = None,
    fit_by: Literal['reml', 'ml', 'variogram'] = 'reml',
    mean: float | None = None,
    keep_error: bool = False,
    neighbourhood: Literal['auto', 'all', 'nearby'] = 'auto',
    cell_size: float | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    threshold: float | None = None,
    change: bool = False,
    simultaneous: bool = False,
    format: Literal['netcdf', 'zarr'] = 'netcdf',
    scheduler: str | None = None,
) -> Model:
    """Cross-validate the smoother, kriging and plain baselines, and fit the best.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    hold_out : {'auto', 'site', 'time', 'block'}, default 'auto'
        What each fold hides: whole sites, whole times, or blocks of space and time. auto
        hides sites or blocks, whichever is more like the gaps that the map has to fill.
    covariance : {'auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'}, default 'auto'
        How likeness in space and likeness in time combine. auto chooses for you.
        random_effects gives each site its own line over time.
    trend : {'constant', 'space', 'time', 'space_time', 'quadratic'}, default 'constant'
        The mean, besides covariates: constant (ordinary kriging), linear in space, time or
        both, or quadratic in both.
    transform : {'none', 'log'}, default 'none'
        log suits positive, skewed values. Results come back on the scale of the data.
    forecast : int, default 0
        Also map this many time steps after the last observed time.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    folds : int, default 5
        The number of folds.
    block_size : float, optional
        The side of a block, in metres. By default it follows the gaps in the data.
    block_times : int, default 1
        How many consecutive times a block spans.
    retune : bool, default False
        Choose the smoothing or covariance anew in each fold, not once from all rows.
        Stricter, and several times slower.
    seed : int, default 0
        Another seed deals other folds.
    no_blend : bool, default False
        Do not try a weighted blend of the models.
    network : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Rivers or roads along which distances run. Draw rivers downstream.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    mesh_size : float, optional
        The length of a triangle's side, or of a network's pieces, in metres. By default it
        follows the data.
    mesh : str or PathLike, optional
        Your own triangles, such as .msh or .vtu, in the CRS of the observations.
    knots : int, optional
        The number of evenly spaced knots in time. By default they follow the data.
    lambda_space : float, optional
        Larger is smoother in space. Chosen by default.
    lambda_time : float, optional
        Larger is smoother in time. Chosen by default.
    selection : {'reml', 'blocks', 'gcv'}, default 'reml'
        Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps
        (slower), or by generalised cross-validation.
    gcv_inflation : float, default 1.0
        Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.
    penalty : {'mass', 'identity'}, default 'mass'
        mass integrates roughness over space and time; identity sums it over coefficients.
    as_published : bool, default False
        Use the consistent mass matrix and free ends in time, as other software does.
        Slower, with rougher first and last maps.
    link : {'auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'}, default 'auto'
        The scale on which the field is smooth. auto is identity for gaussian, logit for
        binomial, and log otherwise.
    spread : {'auto', 'constant'}, default 'auto'
        auto lets the spread grow with the level, if Gaussian amounts clearly do so.
    overdispersed : bool, default False
        Estimate how much more the counts vary than Poisson or binomial counts would.
    variance : {'posterior', 'sandwich'}, default 'posterior'
        posterior allows for the bias of smoothing; sandwich does not, and is narrower.
    solver : {'auto', 'sites', 'mesh'}, default 'auto'
        sites suits a few hundred places, mesh suits more, and learns less of each.
    shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with distance. auto tries exponential, then smoother shapes.
    time_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with time. auto follows the shape, if that is set.
    joint_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        The shape of the joint part of sum_metric and sum_separable. auto follows the shape.
    smoothness : float, default 1.5
        The order of the matern shape: 0.5 is exponential, and larger is smoother.
    parameters : str or float or date or Iterable[Any], optional
        Values to hold, each as NAME=VALUE, such as range=5000. Distances are in metres and
        times in the data's unit (days for dates). The others are fitted.
    measurement_error : float, optional
        The variance of the error in one measurement. By default it is fitted.
    fit_by : {'reml', 'ml', 'variogram'}, default 'reml'
        reml (restricted likelihood), ml (likelihood), or least squares on the variogram.
    mean : float, optional
        The mean, if it is known (simple kriging), after any transform.
    keep_error : bool, default False
        Count measurement error as part of the field instead of filtering it out.
    neighbourhood : {'auto', 'all', 'nearby'}, default 'auto'
        all solves with every row at once, nearby with the rows around each place. auto
        takes all for small data.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    times : str or float or date or Iterable[Any], optional
        Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last
        and step, in the unit of time or as in 3months). By default, the observed times.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    threshold : float, optional
        Also map the probability that the mean is above this value.
    change : bool, default False
        Also map how fast the mean changes over time.
    simultaneous : bool, default False
        Widen the 95% intervals to hold everywhere in a map at once. Slower.
    format : {'netcdf', 'zarr'}, default 'netcdf'
        netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for
        cubes too large for one file.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Model
        The best model or blend. Its `summary["validation"]` has the ranking.
    """

def validate(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    method: Literal['smoothing', 'kriging'] = 'smoothing',
    hold_out: Literal['auto', 'site', 'time', 'block'] = 'auto',
    covariance: Literal['auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'] = 'auto',
    trend: Literal['constant', 'space', 'time', 'space_time', 'quadratic'] = 'constant',
    transform: Literal['none', 'log'] = 'none',
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    folds: int = 5,
    block_size: float | None = None,
    block_times: int = 1,
    retune: bool = False,
    seed: int = 0,
    network: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    mesh_size: float | None = None,
    mesh: str | PathLike | None = None,
    knots: int | None = None,
    lambda_space: float | None = None,
    lambda_time: float | None = None,
    selection: Literal['reml', 'blocks', 'gcv'] = 'reml',
    gcv_inflation: float = 1.0,
    penalty: Literal['mass', 'identity'] = 'mass',
    as_published: bool = False,
    link: Literal['auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'] = 'auto',
    spread: Literal['auto', 'constant'] = 'auto',
    overdispersed: bool = False,
    variance: Literal['posterior', 'sandwich'] = 'posterior',
    solver: Literal['auto', 'sites', 'mesh'] = 'auto',
    shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    time_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    joint_shape: Literal['auto', 'exponential', 'gaussian', 'spherical', 'matern'] = 'auto',
    smoothness: float = 1.5,
    parameters: str | float | date | Iterable[Any] | None = None,
    measurement_error: float | None = None,
    fit_by: Literal['reml', 'ml', 'variogram'] = 'reml',
    mean: float | None = None,
    keep_error: bool = False,
    neighbourhood: Literal['auto', 'all', 'nearby'] = 'auto',
    scheduler: str | None = None,
) -> Validation:
    """Score one model on rows that it has not seen.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    method : {'smoothing', 'kriging'}, default 'smoothing'
        The model to validate: the smoother, which respects the region's shape, or kriging.
    hold_out : {'auto', 'site', 'time', 'block'}, default 'auto'
        What each fold hides: whole sites, whole times, or blocks of space and time. auto
        hides sites or blocks, whichever is more like the gaps that the map has to fill.
    covariance : {'auto', 'separable', 'additive', 'product_sum', 'metric', 'sum_metric', 'sum_separable', 'nonseparable', 'random_effects'}, default 'auto'
        How likeness in space and likeness in time combine. auto chooses for you.
        random_effects gives each site its own line over time.
    trend : {'constant', 'space', 'time', 'space_time', 'quadratic'}, default 'constant'
        The mean, besides covariates: constant (ordinary kriging), linear in space, time or
        both, or quadratic in both.
    transform : {'none', 'log'}, default 'none'
        log suits positive, skewed values. Results come back on the scale of the data.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    folds : int, default 5
        The number of folds.
    block_size : float, optional
        The side of a block, in metres. By default it follows the gaps in the data.
    block_times : int, default 1
        How many consecutive times a block spans.
    retune : bool, default False
        Choose the smoothing or covariance anew in each fold, not once from all rows.
        Stricter, and several times slower.
    seed : int, default 0
        Another seed deals other folds.
    network : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Rivers or roads along which distances run. Draw rivers downstream.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    mesh_size : float, optional
        The length of a triangle's side, or of a network's pieces, in metres. By default it
        follows the data.
    mesh : str or PathLike, optional
        Your own triangles, such as .msh or .vtu, in the CRS of the observations.
    knots : int, optional
        The number of evenly spaced knots in time. By default they follow the data.
    lambda_space : float, optional
        Larger is smoother in space. Chosen by default.
    lambda_time : float, optional
        Larger is smoother in time. Chosen by default.
    selection : {'reml', 'blocks', 'gcv'}, default 'reml'
        Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps
        (slower), or by generalised cross-validation.
    gcv_inflation : float, default 1.0
        Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.
    penalty : {'mass', 'identity'}, default 'mass'
        mass integrates roughness over space and time; identity sums it over coefficients.
    as_published : bool, default False
        Use the consistent mass matrix and free ends in time, as other software does.
        Slower, with rougher first and last maps.
    link : {'auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'}, default 'auto'
        The scale on which the field is smooth. auto is identity for gaussian, logit for
        binomial, and log otherwise.
    spread : {'auto', 'constant'}, default 'auto'
        auto lets the spread grow with the level, if Gaussian amounts clearly do so.
    overdispersed : bool, default False
        Estimate how much more the counts vary than Poisson or binomial counts would.
    variance : {'posterior', 'sandwich'}, default 'posterior'
        posterior allows for the bias of smoothing; sandwich does not, and is narrower.
    solver : {'auto', 'sites', 'mesh'}, default 'auto'
        sites suits a few hundred places, mesh suits more, and learns less of each.
    shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with distance. auto tries exponential, then smoother shapes.
    time_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        How likeness fades with time. auto follows the shape, if that is set.
    joint_shape : {'auto', 'exponential', 'gaussian', 'spherical', 'matern'}, default 'auto'
        The shape of the joint part of sum_metric and sum_separable. auto follows the shape.
    smoothness : float, default 1.5
        The order of the matern shape: 0.5 is exponential, and larger is smoother.
    parameters : str or float or date or Iterable[Any], optional
        Values to hold, each as NAME=VALUE, such as range=5000. Distances are in metres and
        times in the data's unit (days for dates). The others are fitted.
    measurement_error : float, optional
        The variance of the error in one measurement. By default it is fitted.
    fit_by : {'reml', 'ml', 'variogram'}, default 'reml'
        reml (restricted likelihood), ml (likelihood), or least squares on the variogram.
    mean : float, optional
        The mean, if it is known (simple kriging), after any transform.
    keep_error : bool, default False
        Count measurement error as part of the field instead of filtering it out.
    neighbourhood : {'auto', 'all', 'nearby'}, default 'auto'
        all solves with every row at once, nearby with the rows around each place. auto
        takes all for small data.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Validation
        The scores as `summary`, and the held-out predictions as `rows`.
    """

def summarise(
    model: str | PathLike | Model,
    *,
    threshold: float | None = None,
    zones: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    baseline: str | float | date | Iterable[Any] | None = None,
    out: str | PathLike | None = None,
    per: Literal['day', 'year', 'decade'] | None = None,
    zones_crs: str | int | CRS | None = None,
    zones_only: bool = False,
    cell_size: float | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    scheduler: str | None = None,
) -> Patterns:
    """Map a period's mean, trend and hot spots, and give the means and totals of zones.

    Parameters
    ----------
    model : str or PathLike or Model
        A fitted model, its model.nc, or the folder of its result.
    threshold : float, optional
        Also map the share of the time that the mean is above this value.
    zones : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to give the mean and the total of, at each time.
    times : str or float or date or Iterable[Any], optional
        The times to summarise: a year or month such as 2020-07, a range such as 2015..2020
        or first..last..step, or a list. By default, the observed times.
    baseline : str or float or date or Iterable[Any], optional
        Earlier times to set the period against, written as for `times`. Adds the difference
        between their means.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    per : {'day', 'year', 'decade'}, optional
        The unit of time of trends. By default the files have that of the data, and the
        report and the legends a readable one.
    zones_crs : str or int or CRS, optional
        The CRS of the zones, where their layer states none.
    zones_only : bool, default False
        Write the zones, and skip the maps and the report.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Patterns
        `maps` is an xarray Dataset like patterns.nc, `zones` and `places` are GeoDataFrames like
        zones.gpkg and places.gpkg (or None), and `summary` is a dict like summary.json.
    """

def design(
    model: str | PathLike | Model,
    *,
    add: int | None = None,
    candidates: str | PathLike | DataFrame | None = None,
    drop: int | None = None,
    threshold: float | None = None,
    out: str | PathLike | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
) -> Decision:
    """Choose where to add stations, or which to drop, for the least error in the map.

    Parameters
    ----------
    model : str or PathLike or Model
        A fitted model, its model.nc, or the folder of its result.
    add : int, optional
        How many stations to add.
    candidates : str or PathLike or DataFrame, optional
        The places where a station could go, as a table or a layer. By default, anywhere.
    drop : int, optional
        How many stations must go.
    threshold : float, optional
        Favour the places where it is unsure whether the mean is above this value.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.

    Returns
    -------
    Decision
        `tables["stations"]` is like stations.gpkg, and `summary` like summary.json.
    """

def impact(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    treated: str | PathLike | DataFrame | None = None,
    start: str | None = None,
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    network: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    mesh_size: float | None = None,
    mesh: str | PathLike | None = None,
    knots: int | None = None,
    lambda_space: float | None = None,
    lambda_time: float | None = None,
    selection: Literal['reml', 'blocks', 'gcv'] = 'reml',
    gcv_inflation: float = 1.0,
    penalty: Literal['mass', 'identity'] = 'mass',
    as_published: bool = False,
    link: Literal['auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'] = 'auto',
    spread: Literal['auto', 'constant'] = 'auto',
    overdispersed: bool = False,
    variance: Literal['posterior', 'sandwich'] = 'posterior',
    solver: Literal['auto', 'sites', 'mesh'] = 'auto',
    cell_size: float | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    forecast: int = 0,
    threshold: float | None = None,
    change: bool = False,
    simultaneous: bool = False,
    format: Literal['netcdf', 'zarr'] = 'netcdf',
    scheduler: str | None = None,
) -> Decision:
    """Set what treated places showed against what was to be expected without the action.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    treated : str or PathLike or DataFrame, optional
        Where the action was taken: polygons, or a table of the ids of stations or
        districts.
    start : str, optional
        The first date, year or number at which it was in force.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    network : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Rivers or roads along which distances run. Draw rivers downstream.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    mesh_size : float, optional
        The length of a triangle's side, or of a network's pieces, in metres. By default it
        follows the data.
    mesh : str or PathLike, optional
        Your own triangles, such as .msh or .vtu, in the CRS of the observations.
    knots : int, optional
        The number of evenly spaced knots in time. By default they follow the data.
    lambda_space : float, optional
        Larger is smoother in space. Chosen by default.
    lambda_time : float, optional
        Larger is smoother in time. Chosen by default.
    selection : {'reml', 'blocks', 'gcv'}, default 'reml'
        Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps
        (slower), or by generalised cross-validation.
    gcv_inflation : float, default 1.0
        Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.
    penalty : {'mass', 'identity'}, default 'mass'
        mass integrates roughness over space and time; identity sums it over coefficients.
    as_published : bool, default False
        Use the consistent mass matrix and free ends in time, as other software does.
        Slower, with rougher first and last maps.
    link : {'auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'}, default 'auto'
        The scale on which the field is smooth. auto is identity for gaussian, logit for
        binomial, and log otherwise.
    spread : {'auto', 'constant'}, default 'auto'
        auto lets the spread grow with the level, if Gaussian amounts clearly do so.
    overdispersed : bool, default False
        Estimate how much more the counts vary than Poisson or binomial counts would.
    variance : {'posterior', 'sandwich'}, default 'posterior'
        posterior allows for the bias of smoothing; sandwich does not, and is narrower.
    solver : {'auto', 'sites', 'mesh'}, default 'auto'
        sites suits a few hundred places, mesh suits more, and learns less of each.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    times : str or float or date or Iterable[Any], optional
        Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last
        and step, in the unit of time or as in 3months). By default, the observed times.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    forecast : int, default 0
        Has no effect here.
    threshold : float, optional
        Also map the probability that the mean is above this value.
    change : bool, default False
        Also map how fast the mean changes over time.
    simultaneous : bool, default False
        Widen the 95% intervals to hold everywhere in a map at once. Slower.
    format : {'netcdf', 'zarr'}, default 'netcdf'
        netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for
        cubes too large for one file.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Decision
        `summary["impact"]` has the change. `tables` has `impact`, `course` and `placebos`.
    """

def alerts(
    observations: str | PathLike | DataFrame,
    *,
    value: str | None = None,
    time: str | None = None,
    covariates: str | Iterable[str] | None = None,
    family: Literal['gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'] = 'gaussian',
    exposure: str | None = None,
    events: bool = False,
    areas: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    id: str | None = None,
    domain: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    last: int | None = None,
    out: str | PathLike | None = None,
    time_end: str | None = None,
    categorical: str | Iterable[str] | None = None,
    smooth: str | Iterable[str] | None = None,
    varying: str | Iterable[str] | None = None,
    covariate_rasters: str | PathLike | Sequence[str | PathLike] | None = None,
    population: str | PathLike | None = None,
    rate_per: float | None = None,
    trials: str | None = None,
    offset: str | None = None,
    weights: str | None = None,
    censored: str | None = None,
    limit: str | None = None,
    below: str | float | date | Iterable[Any] | None = None,
    group: str | None = None,
    area_value: Literal['mean', 'integral'] = 'mean',
    also_measured: str | Iterable[str] | None = None,
    source: str | None = None,
    reference: str | None = None,
    also: str | PathLike | Sequence[str | PathLike] | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | CRS | None = None,
    stations: str | PathLike | DataFrame | None = None,
    layer_id: str | None = None,
    layer_time: str | None = None,
    time_parts: str | Iterable[str] | None = None,
    where: str | None = None,
    nodata: str | float | date | Iterable[Any] | None = None,
    time_format: Literal['auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'] = 'auto',
    decimal: Literal['auto', 'point', 'comma'] = 'auto',
    columns: str | float | date | Iterable[Any] | None = None,
    encoding: str | None = None,
    exclude: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    barriers: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    domain_crs: str | int | CRS | None = None,
    snap_distance: float | None = None,
    boundary: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    boundary_type: str = 'value',
    boundary_value: str | float | None = None,
    boundary_exchange: str | float | None = None,
    anisotropy_angle: float | str | PathLike | None = None,
    anisotropy_ratio: float | str | PathLike | None = None,
    flow_x: float | str | PathLike | None = None,
    flow_y: float | str | PathLike | None = None,
    reaction: float | str | PathLike | None = None,
    diffusivity: float = 1.0,
    elevation: str | PathLike | None = None,
    network: str | PathLike | GeoDataFrame | GeoSeries | Geometry | None = None,
    terms: str | float | date | Iterable[Any] = 'auto',
    season: str | float | date | Iterable[Any] = 'auto',
    mesh_size: float | None = None,
    mesh: str | PathLike | None = None,
    knots: int | None = None,
    lambda_space: float | None = None,
    lambda_time: float | None = None,
    selection: Literal['reml', 'blocks', 'gcv'] = 'reml',
    gcv_inflation: float = 1.0,
    penalty: Literal['mass', 'identity'] = 'mass',
    as_published: bool = False,
    link: Literal['auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'] = 'auto',
    spread: Literal['auto', 'constant'] = 'auto',
    overdispersed: bool = False,
    variance: Literal['posterior', 'sandwich'] = 'posterior',
    solver: Literal['auto', 'sites', 'mesh'] = 'auto',
    cell_size: float | None = None,
    times: str | float | date | Iterable[Any] | None = None,
    like: str | PathLike | None = None,
    output_crs: str | int | CRS | None = None,
    title: str | None = None,
    units: str | None = None,
    forecast: int = 0,
    threshold: float | None = None,
    change: bool = False,
    simultaneous: bool = False,
    format: Literal['netcdf', 'zarr'] = 'netcdf',
    scheduler: str | None = None,
) -> Decision:
    """Find groups of neighbouring districts with more cases than chance can explain.

    Parameters
    ----------
    observations : str or PathLike or DataFrame
        A table or layer with one row per measurement, or one column per date.
    value : str, optional
        The column to map.
    time : str, optional
        The column of dates, years or numbers. Without it the model is spatial only.
    covariates : str or Iterable[str], optional
        Columns that help to explain the value.
    family : {'gaussian', 'poisson', 'binomial', 'gamma', 'negative_binomial', 'tweedie', 'student'}, default 'gaussian'
        gaussian for measurements, poisson for counts, binomial for presence or successes,
        gamma for positive skewed amounts, negative_binomial for counts that vary more than
        Poisson's, tweedie for amounts with exact zeros, student for measurements with wild
        values.
    exposure : str, optional
        The column that multiplies the mean, such as population. Maps then show the rate.
    events : bool, default False
        Each row is an event, such as a fire. Maps show events per square kilometre and unit
        of time. A value column gives the number of events.
    areas : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons that the rows describe, joined on the id.
    id : str, optional
        The column that joins rows to areas or stations.
    domain : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        The polygons to map within. By default, the areas or a hull around the points.
    last : int, optional
        Alert only to what reaches into so many of the last periods. By default, the whole
        record is searched.
    out : str or PathLike, optional
        A folder for the result's files. Without it, nothing is written.
    time_end : str, optional
        The column where each row's interval ends, for means over time.
    categorical : str or Iterable[str], optional
        Covariates whose numbers are codes for classes.
    smooth : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect need not be a straight line.
    varying : str or Iterable[str], optional
        Numeric covariates, as columns or rasters, whose effect varies over the region.
    covariate_rasters : str or PathLike or Sequence[str or PathLike], optional
        Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate
        column's name or values is the same covariate.
    population : str or PathLike, optional
        A raster of people per cell. Maps show the rate, and predictions give counts for any
        polygons.
    rate_per : float, optional
        Give rates and thresholds per this much of the exposure, such as 100000.
    trials : str, optional
        The column of binomial trials.
    offset : str, optional
        A column added on the link scale.
    weights : str, optional
        The column of prior weights: twice the weight, half the variance.
    censored : str, optional
        The column that marks a value as under its limit: Not Detected, ND, U, < or yes.
    limit : str, optional
        The column with a non-detect's limit, if not the value's own.
    below : str or float or date or Iterable[Any], optional
        Texts that stand for a value under a number, each as TEXT=NUMBER, such as
        Suppressed=10.
    group : str, optional
        For kriging, the column of groups that each have their own trend.
    area_value : {'mean', 'integral'}, default 'mean'
        Whether an area's value is the mean over it, or the total. Maps of totals are per
        square metre.
    also_measured : str or Iterable[str], optional
        Columns that are fitted jointly with the value, and help where it is missing.
    source : str, optional
        The column of kinds of instrument. Each gets its own offset, gain and noise.
    reference : str, optional
        The kind in `source` whose scale the maps take.
    also : str or PathLike or Sequence[str or PathLike], optional
        Further tables or layers with the same columns, such as points to go with areas.
    x : str, optional
        The column of eastings or longitudes.
    y : str, optional
        The column of northings or latitudes.
    crs : str or int or CRS, optional
        The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.
    stations : str or PathLike or DataFrame, optional
        A layer or table of the places of the rows, joined on the id.
    layer_id : str, optional
        The layer's id column, if named otherwise.
    layer_time : str, optional
        For areas or stations that change, their column with the time from which each holds.
    time_parts : str or Iterable[str], optional
        Columns that complete the time column, such as month and day after a year.
    where : str, optional
        Use only the rows that pass, such as: density > 0 and year >= 2005
    nodata : str or float or date or Iterable[Any], optional
        Numbers or texts that mean no value, such as -9999.
    time_format : {'auto', 'day-first', 'month-first', 'year-first', 'years', 'numbers', 'excel', 'unix', 'epi-weeks'}, default 'auto'
        Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers,
        Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.
    decimal : {'auto', 'point', 'comma'}, default 'auto'
        Settles numbers such as 1,234.
    columns : str or float or date or Iterable[Any], optional
        The names of all the columns of a table with no header row.
    encoding : str, optional
        The encoding of text tables, such as cp1251, if not Unicode.
    exclude : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Polygons to cut out of the region, such as land.
    barriers : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines or polygons that the field does not cross, such as a dam.
    domain_crs : str or int or CRS, optional
        The CRS of the region's layers, where they state none.
    snap_distance : float, optional
        Points this many metres outside the region are moved onto it; farther ones are left
        out. By default, 2% of the square root of the region's area.
    boundary : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Lines along the parts of the outline that have a condition. Elsewhere nothing
        crosses.
    boundary_type : str, default 'value'
        value, flux, mixed or none; or the lines' column that holds one of these.
    boundary_value : str or float, optional
        A number, or the lines' column: the value, or the inward flux per metre, on the link
        scale. Without lines, it holds along the whole outline.
    boundary_exchange : str or float, optional
        For a mixed condition, the rate of exchange per metre: a number or the lines'
        column.
    anisotropy_angle : float or str or PathLike, optional
        The direction in which the field carries farthest, in degrees clockwise from north.
    anisotropy_ratio : float or str or PathLike, optional
        How many times farther it carries that way.
    flow_x : float or str or PathLike, optional
        The velocity to the east.
    flow_y : float or str or PathLike, optional
        The velocity to the north.
    reaction : float or str or PathLike, optional
        The rate of decay.
    diffusivity : float, default 1.0
        In square metres per unit of time. Flow and reaction are divided by it, and share
        its unit of time.
    elevation : str or PathLike, optional
        A raster of heights in metres, to smooth over the terrain.
    network : str or PathLike or GeoDataFrame or GeoSeries or Geometry, optional
        Rivers or roads along which distances run. Draw rivers downstream.
    terms : str or float or date or Iterable[Any], default 'auto'
        auto keeps the terms that the data support. Or list some of field, map, curve,
        level, drift, season, trend and river. published is one field alone, as in the
        literature.
    season : str or float or date or Iterable[Any], default 'auto'
        The cycles in time: auto, none, or any of year, week, day and a length in the data's
        unit of time (days, for dates).
    mesh_size : float, optional
        The length of a triangle's side, or of a network's pieces, in metres. By default it
        follows the data.
    mesh : str or PathLike, optional
        Your own triangles, such as .msh or .vtu, in the CRS of the observations.
    knots : int, optional
        The number of evenly spaced knots in time. By default they follow the data.
    lambda_space : float, optional
        Larger is smoother in space. Chosen by default.
    lambda_time : float, optional
        Larger is smoother in time. Chosen by default.
    selection : {'reml', 'blocks', 'gcv'}, default 'reml'
        Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps
        (slower), or by generalised cross-validation.
    gcv_inflation : float, default 1.0
        Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.
    penalty : {'mass', 'identity'}, default 'mass'
        mass integrates roughness over space and time; identity sums it over coefficients.
    as_published : bool, default False
        Use the consistent mass matrix and free ends in time, as other software does.
        Slower, with rougher first and last maps.
    link : {'auto', 'identity', 'log', 'logit', 'probit', 'cloglog', 'negative_inverse'}, default 'auto'
        The scale on which the field is smooth. auto is identity for gaussian, logit for
        binomial, and log otherwise.
    spread : {'auto', 'constant'}, default 'auto'
        auto lets the spread grow with the level, if Gaussian amounts clearly do so.
    overdispersed : bool, default False
        Estimate how much more the counts vary than Poisson or binomial counts would.
    variance : {'posterior', 'sandwich'}, default 'posterior'
        posterior allows for the bias of smoothing; sandwich does not, and is narrower.
    solver : {'auto', 'sites', 'mesh'}, default 'auto'
        sites suits a few hundred places, mesh suits more, and learns less of each.
    cell_size : float, optional
        The side of a map cell, in metres. By default it follows the size of the region.
    times : str or float or date or Iterable[Any], optional
        Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last
        and step, in the unit of time or as in 3months). By default, the observed times.
    like : str or PathLike, optional
        A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.
    output_crs : str or int or CRS, optional
        The CRS to write the maps in. By default, that of the fit.
    title : str, optional
        What the maps show, in your words, for legends, files and the report.
    units : str, optional
        The units of the mapped values, such as µg/m³. Nothing is converted.
    forecast : int, default 0
        Has no effect here.
    threshold : float, optional
        Also map the probability that the mean is above this value.
    change : bool, default False
        Also map how fast the mean changes over time.
    simultaneous : bool, default False
        Widen the 95% intervals to hold everywhere in a map at once. Slower.
    format : {'netcdf', 'zarr'}, default 'netcdf'
        netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for
        cubes too large for one file.
    scheduler : str, optional
        A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.

    Returns
    -------
    Decision
        `tables["alerts"]` is like alerts.gpkg, and `summary` like summary.json.
    """

"""The additive model as dense matrices, written from docs/methods.md and sharing no code."""

from collections import Counter

import numpy as np
from scipy import linalg, optimize


class Oracle:
    """On a mesh without holes. `values` holds the parameters, positive ones as logarithms."""

    def __init__(self, nodes, triangles, values, period=None, harmonics=0):
        self.nodes, self.triangles, self.values = nodes, triangles, values
        self.period, self.harmonics = period, harmonics
        corners = nodes[triangles]
        self.frames = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 3, 1))], 2))
        self.areas = 0.5 / np.abs(np.linalg.det(self.frames))

    def weights(self, xy):
        """Of the nodes, at each place."""
        inside = np.einsum("pi,tic->ptc", np.c_[xy, np.ones(len(xy))], self.frames)
        best = inside.min(axis=2).argmax(axis=1)
        found = np.zeros((len(xy), len(self.nodes)))
        np.put_along_axis(found, self.triangles[best], inside[np.arange(len(xy)), best], axis=1)
        return found

    def matern(self, name):
        area, size = self.areas.sum(), len(self.nodes)
        axes, diagonals = (self.values.get(f"stretch.{n}", 0) for n in ("axes", "diagonals"))
        tensor = linalg.expm(np.array([[axes, diagonals], [diagonals, -axes]]))
        mass, stiffness = np.zeros(size), np.zeros((size, size))
        for corners, frame, own in zip(self.triangles, self.frames, self.areas, strict=True):
            mass[corners] += own / 3 / area
            stiffness[np.ix_(corners, corners)] += own * frame[:2].T @ tensor @ frame[:2]
        sides = Counter(frozenset(t[[i, i - 1]]) for t in self.triangles for i in range(3))
        rim = [list(side) for side, uses in sides.items() if uses == 1]
        lengths = [np.linalg.norm(np.subtract(*self.nodes[side])) for side in rim]
        width = np.exp(self.values["collar"]) * 4 * area / sum(lengths)
        for side, length in zip(rim, lengths, strict=True):
            mass[side] += width * length / 2 / area
            stiffness[np.ix_(side, side)] += width / length * np.array([[1, -1], [-1, 1]])
        kappa_squared = 8 / np.exp(self.values[f"{name}.range"]) ** 2
        green = np.linalg.inv(kappa_squared * np.diag(mass) + stiffness)
        return 4 * np.pi * (kappa_squared + 6) * (green * mass) @ green

    def markov(self, name, lags):
        if f"{name}.memory" not in self.values:
            return np.ones_like(lags)
        scaled = np.abs(lags) / np.exp(self.values[f"{name}.memory"])
        if f"{name}.inertia" not in self.values:
            return np.exp(-scaled)
        first, second = np.roots([np.exp(self.values[f"{name}.inertia"]), 1, 1])

        def correlation(over_tau):
            sums = first * np.exp(second * over_tau) - second * np.exp(first * over_tau)
            return np.real(sums / (first - second))

        trials = np.linspace(0, 5, 501)
        below = trials[np.argmax(correlation(trials) < 1 / np.e)]
        return correlation(scaled * optimize.brentq(lambda x: correlation(x) - 1 / np.e, 0, below))

    def periodic(self, name, lags, count):
        order = np.arange(1, count + 1)
        shares = order ** -np.exp(self.values.get(f"{name}.decay", 0))
        shares[0] *= np.exp(self.values.get(f"{name}.lead", 0))
        return np.cos(2 * np.pi * lags[..., None] * order / self.period) @ shares / shares.sum()

    def covariance(self, first, second):
        """Of the terms, between two tables of x, y, t and site."""
        lags = first.t.to_numpy(float)[:, None] - second.t.to_numpy(float)
        same = first.site.to_numpy()[:, None] == second.site.to_numpy()
        left, right = (self.weights(rows[["x", "y"]].to_numpy()) for rows in (first, second))
        total = np.zeros(lags.shape)
        for name, value in self.values.items():
            if "." in name or name in ("noise", "collar"):
                continue
            if name == "tilt":
                xy = self.nodes - self.nodes.mean(axis=0)
                spread = self.areas @ np.sum(xy[self.triangles] ** 2, axis=2).mean(axis=1)
                in_space = left @ xy @ (right @ xy).T * self.areas.sum() / spread
            elif name == "field" or name.endswith("map"):
                in_space = left @ self.matern(name.split()[-1]) @ right.T
            else:
                in_space = same if name.endswith(("level", "drift")) else 1
            season, _, part = name.partition(") ")
            if part:
                in_time = self.periodic(f"{season}) map", lags, min(self.harmonics, 3))
            elif name.startswith("season"):
                in_time = self.periodic(name, lags, self.harmonics)
            else:
                in_time = self.markov(name, lags)
            total += np.exp(value) * in_space * in_time
        return total

    def among(self, rows):
        noise = np.exp(self.values.get("noise", -np.inf))
        return self.covariance(rows, rows) + noise * np.eye(len(rows))

    def krige(self, rows, targets, columns):
        """Universal kriging: the mean and variance at the targets, and the log likelihood."""
        among, towards = self.among(rows), self.covariance(rows, targets)
        fixed, wanted = (np.c_[np.ones(len(each)), each[columns]] for each in (rows, targets))
        inverse = np.linalg.inv(among)
        of_effects = np.linalg.inv(fixed.T @ inverse @ fixed)
        effects = of_effects @ fixed.T @ inverse @ rows.z.to_numpy()
        left = rows.z.to_numpy() - fixed @ effects
        unexplained = wanted - towards.T @ inverse @ fixed
        variance = (
            self.covariance(targets, targets).diagonal()
            - np.sum(towards * (inverse @ towards), axis=0)
            + np.sum(unexplained @ of_effects * unexplained, axis=1)
        )
        deviance = np.linalg.slogdet(2 * np.pi * among)[1] + left @ inverse @ left
        return wanted @ effects + towards.T @ inverse @ left, variance, -deviance / 2

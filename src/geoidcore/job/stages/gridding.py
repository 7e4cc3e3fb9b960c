"""From screened stations, and the grids beside them, to Bouguer anomalies on the job's cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.global_model import ModelField
from geoidcore.gravity.collocation import Covariance, Network, PointTree
from geoidcore.gravity.gridding import GriddedGravity, grid_residuals
from geoidcore.gravity.precedence import border_sites, keeps_grid_value
from geoidcore.gravity.sites import Sites, block_means
from geoidcore.gravity.stations import Stations
from geoidcore.job.stages.grids import GridCells
from geoidcore.job.stages.stations import ScreenedStations
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sphere import on_sphere
from geoidcore.reference.window import Window
from geoidcore.tiling.records import concatenate, take
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class CollocationInput:
    sites: Sites  # the mean of the stations in each cell, and the borders of the grids
    data_positions: Floats  # of the single stations and those borders
    covariance: Covariance
    keeps_grid_value: Mask  # for each of the job's cells


class AverageStations(Stage[CollocationInput]):
    label = "cell means"
    nodes: Lattice
    stations: Stations
    screened: Tiles[ScreenedStations]
    grids: Tiles[GridCells] | None
    model: Tiles[ModelField]

    def compute(self, window: Window) -> CollocationInput:
        screened, cells = self.screened.whole(), self.nodes.part(window)
        stations, reduced = self.stations[screened.kept], take(screened.reduced, screened.kept)
        points = stations.sites(reduced.residual)
        cell = np.ravel_multi_index((stations.row - window.row0, stations.column - window.col0), window.shape)
        means, keeps = block_means(points, cell, screened.covariance.nugget), np.zeros(window.shape, bool)
        if self.grids:
            bouguer, sigma, weight, marine = self.grids.read(
                window, lambda grids: (grids.bouguer_anomaly, grids.errors.sigma, grids.weight, grids.marine)
            )
            keeps = keeps_grid_value(cells, weight > 0, marine, points, at_sea=reduced.height == 0)
            residual = bouguer - self.model.read(window, lambda model: model.bouguer_anomaly)
            borders = border_sites(cells, keeps, residual, sigma)
            means, points = concatenate([means, borders]), concatenate([points, borders])
        return CollocationInput(means, points.position, screened.covariance, keeps)


class _Predictor(NamedTuple):
    network: Network
    data: PointTree
    covariance: Covariance


class GridStations(Stage[GriddedGravity]):
    label = "gridding"
    nodes: Lattice
    averaged: Tiles[CollocationInput]
    grids: Tiles[GridCells] | None
    model: Tiles[ModelField]

    @shared
    def _predictor(self) -> _Predictor:
        given = self.averaged.whole()
        return _Predictor(Network(given.sites), PointTree(given.data_positions), given.covariance)

    def compute(self, window: Window) -> GriddedGravity:
        nodes, predictor = self.nodes, self._predictor
        gravity = self.grids.read(window) if self.grids else GriddedGravity.empty(window.shape)
        wanted = ~self.averaged.read(window, lambda given: given.keeps_grid_value)
        row, column = np.nonzero(wanted)
        # Counted from the job's corner, a node has the same last digit in any tile, and the same neighbours in a tie.
        lat, lon = nodes.south + nodes.dlat * (window.row0 + row), nodes.west + nodes.dlon * (window.col0 + column)
        targets = on_sphere(lat, lon)
        distance = predictor.data.distance(targets)
        residual = grid_residuals(predictor.network, predictor.covariance, targets, distance)
        model_bouguer = self.model.read(window, lambda model: model.bouguer_anomaly)[wanted]
        gravity.put(wanted, model_bouguer + residual.value, residual.weight, residual.errors, distance)
        return gravity

"""The figures that stand above the plots."""

from sparsebeam.model.result import Result
from sparsebeam.report import words
from sparsebeam.report.figure_labels import TABLE_FIGURES
from sparsebeam.report.page import figure_tiles

_FIGURES = (
    *("directivity_dbi", "transmit_directivity_dbi", "receive_directivity_dbi", "snr_gain_db", "peak_sidelobe_db"),
    *("ripple_db", "null_depth_db", "rejection_ratio_db", "beamwidth_deg", "yield"),
    *("peak_cross_polar_db", "axial_ratio_db", "active_reflection_db", "realised_gain_dbi"),
    *("spot_width_x_wl", "spot_width_y_wl", "spot_depth_wl", "distortion_db"),
    *("spillover_efficiency", "taper_efficiency"),
)


def figures_of(result: Result, own: Result) -> list[tuple[str, ...]]:
    """Each as its label, value and unit: the counts of the whole `result`, then the figures of its pattern `own`."""
    counts = {"Elements": result.elements, "Tiles": result.tiles, "Subarrays": result.subarrays}
    if result.verdict.touched is not None:
        counts[counted_label(result)] = len(result.verdict.touched)
    tiles = [(label, f"{count:,}", "") for label, count in counts.items() if count is not None]
    found = [*figure_tiles(result, TABLE_FIGURES), *figure_tiles(own, _FIGURES)]
    return [*tiles, *(tile[:3] for tile in found)]


def counted_label(result: Result) -> str:
    """The label of the count that the goal lowers."""
    if result.verdict.touched is not None:
        return words.touch_verb(result.spec).capitalize()
    return "Subarrays" if result.spec.goal == "fewest-subarrays" else "Elements"

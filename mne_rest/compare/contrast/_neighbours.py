"""Set up the cluster test of a variable, with the neighbours of its places."""

from typing import Any

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from ..._global_state import suppress_info_logs
from ..._messages import format_names, format_option
from ..._typing import Array
from ...electrodes._name_matching import match_name
from ...report._phrases import join_words
from ..features._values import Channels, Variable
from ..stats._clusters import ClusterTest, Neighbours

_PLURALS = {"time": "times", "frequency": "frequencies"}


def make_cluster_test(
    variable: Variable, channels: Channels, threshold: float | None, adjacency: Any
) -> ClusterTest:
    """Return the test of a variable's clusters, or say why it can have none."""
    sizes = variable.values.sizes
    axes = [str(dim) for dim in variable.values.dims[4:]]
    are_apart = variable.noun == "region" and adjacency is None
    if not axes and (variable.noun == "measure" or sizes["place"] == 1 or are_apart):
        what = "a single value" if sizes["place"] == 1 else "values without neighbours"
        raise ValueError(
            f"No clusters can form, since {variable.title} has {what} here. Leave "
            f"out {format_option('correction')}, or analyse single electrodes or links."
        )
    assert variable.places is not None
    seeds, *targets = np.nonzero(variable.places.mask)
    if channels.has_chosen_links and len(set(seeds)) == 1 < len(seeds):
        # All of a seed's links share an end, so its map needs its targets' neighbours.
        is_adjacent, rules = _find_adjacency(channels, adjacency)
        places = Neighbours.from_adjacency(is_adjacent[np.ix_(targets[0], targets[0])])
        rules = [f"the links to {rule}" for rule in rules]
    elif variable.noun == "link":
        if adjacency is not None:
            raise ValueError(
                "Links are neighbours if they share an end, so leave adjacency out."
            )
        places = Neighbours.from_links(np.argwhere(variable.places.mask))
        end = "a region" if channels.regions else "an electrode"
        rules = [f"links that share {end}"]
    else:
        is_adjacent, rules = _find_adjacency(channels, adjacency)
        places = Neighbours.from_adjacency(_add_pairs(is_adjacent, variable))
    rules += [f"consecutive {_PLURALS[axis]}" for axis in axes]
    return ClusterTest(
        sizes["band"],
        places=places,
        shape=variable.values.shape[4:],
        neighbourhood=f"The neighbours were {join_words(rules)}.",
        threshold=threshold,
    )


def _find_adjacency(channels: Channels, given: Any) -> tuple[Array, list[str]]:
    """Return a mask of the neighbouring electrodes or regions, and its rule."""
    names = channels.main
    if given is not None:
        return _read_adjacency(given, names), [
            "electrodes or regions that a given matrix connects"
        ]
    if channels.regions or len(names) == 1:
        return np.eye(len(names), dtype=bool), []
    if not channels.cap:
        raise ValueError(
            "Clusters need the electrodes' positions to find their neighbours. Give "
            f"{format_option('montage')}."
        )
    # The whole cap is triangulated, so that picks far apart do not become neighbours.
    info = mne.create_info(list(channels.cap), 1.0, "eeg")
    with suppress_info_logs():
        montage = mne.channels.make_dig_montage(channels.cap, coord_frame="head")
        try:
            found = mne.channels.find_ch_adjacency(info.set_montage(montage), "eeg")
        except (QhullError, IndexError) as error:
            raise ValueError(
                "The electrodes are too few to be triangulated. Give an adjacency."
            ) from error
    rule = "electrodes that a Delaunay triangulation of the cap connects"
    return _read_adjacency(found, names), [rule]


def _read_adjacency(given: Any, names: list[str]) -> Array:
    """Return the mask for some names, from MNE's matrix with or without its names."""
    matrix, known = given if isinstance(given, tuple) else (given, names)
    matrix = (matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)) != 0
    if np.shape(matrix) != (len(known),) * 2:
        raise ValueError(
            f"adjacency must have a row and a column for each of the {len(known)} "
            f"analysed channels, but has shape {np.shape(matrix)}. If it is of other "
            "channels, pass both results of mne.channels.find_ch_adjacency, the matrix "
            "and its names."
        )
    known = list(known)
    matches = {name: match_name(name, known) for name in names}
    if missing := [name for name, match in matches.items() if match is None]:
        raise ValueError(f"The names of adjacency lack {format_names(missing)}.")
    rows = [known.index(match) for match in matches.values()]
    return (matrix | matrix.T)[np.ix_(rows, rows)]


def _add_pairs(is_adjacent: Array, variable: Variable) -> Array:
    """Extend a mask to any bipolar pairs, which are neighbours if they share an end."""
    pairs = [
        set(x.split("-")) for x in variable.values.place.values[len(is_adjacent) :]
    ]
    whole = np.pad(is_adjacent, (0, len(pairs)))
    for i, own in enumerate(pairs, len(is_adjacent)):
        whole[i, len(is_adjacent) :] = [bool(own & other) for other in pairs]
    return whole

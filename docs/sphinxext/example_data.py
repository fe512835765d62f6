"""Fetch the gallery's real data, and say which examples could not run without them."""

import os
import re
from pathlib import Path

import mne
from matplotlib.figure import Figure

EEGBCI_RUNS = [(1, 1), (1, 2), (2, 1), (3, 1), (4, 1)]


def find_eegbci(download):
    """Tell whether the resting recordings are there, after fetching them if allowed."""
    if download:
        for subject, run in EEGBCI_RUNS:
            mne.datasets.eegbci.load_data(subject, run, update_path=False)
        return True
    home = mne.get_config("MNE_DATA", "~/mne_data")
    folder = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH", home)).expanduser()
    folder /= "MNE-eegbci-data/files/eegmmidb/1.0.0"
    return all(
        (folder / f"S{s:03}/S{s:03}R{r:02}.edf").exists() for s, r in EEGBCI_RUNS
    )


def find_erp_core(download):
    """Tell whether the ERPs are there, after fetching them if allowed."""
    folder = mne.datasets.misc.data_path(download=download, update_path=False)
    return (folder / "ERP_CORE" / "P3").is_dir()


# An example's file name ends in the key of the data that it needs.
DATASETS = {
    "eegbci": ("five recordings from PhysioNet", find_eegbci),
    "erpcore": ("the misc dataset of MNE", find_erp_core),
}


def fetch_datasets():
    """Fetch the data, and return for each dataset that is missing why that is."""
    download = os.environ.get("MNE_REST_DOWNLOAD") != "0"
    missing = {}
    for key, (name, find) in DATASETS.items():
        why = "the download lacks them" if download else "MNE_REST_DOWNLOAD=0 is set"
        try:
            if find(download):
                continue
        except (OSError, ValueError) as error:  # The latter is for a wrong checksum.
            why = f"the download failed ({type(error).__name__})"
        missing[key] = f"Its data, {name}, are missing because {why}."
        print(f"The examples *_{key}.py will not be run, because {why}.")
    return missing


def get_reason(app, script):
    """Return why an example could not run, or None if its data are there."""
    return app.config.missing_datasets.get(script.rpartition("_")[2])


def draw_placeholder(app, config):
    """Draw the tile of the examples that were not run."""
    figure = Figure(figsize=(4, 2.8))
    text = "Not run, because\nits data could\nnot be fetched"
    figure.text(0.5, 0.5, text, ha="center", va="center", size=26, color="0.35")
    path = Path(config.sphinx_gallery_conf["default_thumb_file"])
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)


def explain_missing_output(app, name, source):
    """Put the reason below the title of an example that has no output."""
    reason = get_reason(app, name)
    if reason and name.startswith("gallery/") and "image-sg::" not in source[0]:
        warning = (
            f".. warning:: This example was not run, so it has no figures. {reason} "
            "Build the site again with a network connection and downloads allowed, or "
            "run the script yourself.\n\n"
        )
        end = re.search(r"(?m)^=+\n\n", source[0]).end()
        source[0] = source[0][:end] + warning + source[0][end:]


def setup(app):
    app.add_config_value("missing_datasets", {}, "env")
    app.connect("config-inited", draw_placeholder, priority=1)
    app.connect("source-read", explain_missing_output)

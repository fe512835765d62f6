"""The ``mne-rest`` command."""

import argparse

import mne
import numpy as np

from .reference._rest import set_rest_reference
from .simulation._demo import demo_truth


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(prog="mne-rest")
    parser.add_argument("command", choices=["demo"])
    parser.parse_args(argv)
    with mne.use_log_level("warning"):
        truth = demo_truth()
        recorded = truth.copy().set_eeg_reference(["Cz"])
        results = {
            "Cz": recorded,
            "average": recorded.copy().set_eeg_reference(),
            "REST, sphere": set_rest_reference(recorded, "sphere"),
            "REST, template": set_rest_reference(recorded),
        }
    print("Error against the known truth, 64 simulated channels:")
    for label, raw in results.items():
        error = np.linalg.norm(raw.get_data() - truth.get_data())
        note = "  (best case: this head made the data)" * ("template" in label)
        print(f"  {label:16}{error / np.linalg.norm(truth.get_data()):7.1%}{note}")
    return 0

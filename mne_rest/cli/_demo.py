"""Run ``mne-rest demo``, which shows REST on a simulated recording."""

from argparse import Namespace
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

import mne

from .._messages import Message
from ..io._atomic import check_target
from ._report import write_page


def run_demo(args: Namespace) -> int:
    """Print each reference's error on a simulated recording, and write its report."""
    from ..compare._recording import compare_references
    from ..report._html import check_report_name
    from ..simulation import add_noise, simulate_coupling

    numbered = (Path(f"mne-rest-demo-{n}.html") for n in count(2))
    names = chain([Path("mne-rest-demo.html")], numbered)
    output = args.output or next(n for n in names if args.overwrite or not n.exists())
    check_report_name(output)
    check_target(output, args.overwrite)
    cap = mne.channels.make_standard_montage("biosemi64").ch_names
    clean = simulate_coupling(mne.create_info(cap, 200.0, "eeg"), seed=0)
    truth = add_noise(clean, snr=100, seed=0)
    references = {
        "Cz": "Cz",
        "average": "average",
        "REST (sphere)": {"scheme": "rest", "head": "sphere"},
        "REST (template)": "rest",
    }
    recorded = truth.copy().set_eeg_reference(["Cz"])
    comparison = compare_references(recorded, references, baseline=truth)
    table = comparison.to_data_frame().set_index(["reference", "measure"]).value
    print(f"Error against the known truth, {len(truth.ch_names)} simulated channels")
    print(f"{'':16}{'potentials':>11}{'connectivity':>14}")
    for label in references:
        note = "  (best case: this head made the data)" if "template" in label else ""
        errors = table[label, "potential_error"], table[label, "relative_error"]
        print(f"{label:16}{errors[0]:11.1%}{errors[1]:14.1%}{note}")
    notes = [
        "These data are simulated: six dipoles and little sensor noise.",
        "They are a best case for REST with the template, since that head made them. "
        "On a real head its error is larger.",
    ]
    content = replace(
        comparison._make_report_content(),
        notes=[Message(text, is_warning=False) for text in notes],
    )
    write_page(content, output, args.overwrite)
    return 0

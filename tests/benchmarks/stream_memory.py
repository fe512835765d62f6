"""Peak memory of ``mne-rest apply`` against MNE re-referencing the same file.

python tests/benchmarks/stream_memory.py      (Linux; needs 3 GB of disk)
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

OURS = "from mne_rest.cli._main import main; assert not main(['apply', a, '-o', b])"
THEIRS = "import mne; mne.io.read_raw(a, preload=True).set_eeg_reference().save(b)"
PEAK = "print([x for x in open('/proc/self/status') if 'VmHWM' in x][0].split()[1])"


def measure_peak_megabytes(code, source, name="out_raw.fif"):
    target = source.with_name(name)
    script = f"a, b = {str(source)!r}, {str(target)!r}\n{code}\n{PEAK}"
    printed = subprocess.check_output([sys.executable, "-c", script])
    for file in source.parent.glob("out*"):
        file.unlink()
    return int(printed.split()[-1]) / 1000


def measure():
    """Return the results, as text by description."""
    names = mne.channels.make_standard_montage("biosemi128").ch_names
    data = np.random.default_rng(0).normal(0, 1e-5, (128, 10 * 60 * 250))
    results = {}
    with TemporaryDirectory() as folder:
        first = Path(folder) / "10_raw.fif"
        mne.io.RawArray(data, mne.create_info(names, 250.0, "eeg")).save(first)
        longer = first.with_name("100_raw.fif")
        mne.concatenate_raws([mne.io.read_raw(first) for _ in range(10)]).save(longer)
        for minutes, source in {10: first, 100: longer}.items():
            ours, theirs = (
                measure_peak_megabytes(code, source) for code in (OURS, THEIRS)
            )
            results[f"`mne-rest apply`, 128 channels at 250 Hz, {minutes} minutes"] = (
                f"{ours:.0f} MB against {theirs:.0f} MB for MNE ({ours / theirs:.2f}×)"
            )
            ours = measure_peak_megabytes(OURS, source, "out.vhdr")
            results[f"The same to BrainVision, {minutes} minutes"] = (
                f"{ours:.0f} MB ({ours / theirs:.2f}×)"
            )
    return results


if __name__ == "__main__":
    mne.set_log_level("error")
    print(json.dumps(measure(), indent=2, ensure_ascii=False))

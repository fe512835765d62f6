"""``python -m mne_rest`` is the command ``mne-rest``."""

from .cli._main import main

if __name__ == "__main__":
    raise SystemExit(main())

"""Provide the ``mne-rest`` command."""

"""Internal: the ``mne-rest`` command."""

name: Bug report
description: Report an error, a wrong result or a channel that is misread.
labels: [bug]
body:
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: Include the code or command, and every warning and error in full.
    validations:
      required: true
  - type: textarea
    id: channels
    attributes:
      label: Channel names
      description: >-
        Paste the output of
        `print(raw.ch_names, raw.get_channel_types(), raw.info["bads"])`.
        Many problems can be reproduced from the names alone, without your data.
      render: text
    validations:
      required: true
  - type: input
    id: recording
    attributes:
      label: File format, cap and recording reference
      placeholder: BrainVision, actiCAP with 64 electrodes, recorded against FCz
  - type: textarea
    id: versions
    attributes:
      label: Versions
      description: Paste the output of `mne.sys_info()` and `mne_rest.__version__`.
      render: text
    validations:
      required: true

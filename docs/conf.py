import mne_rest

project = "mne_rest"
author = "The mne_rest developers"
copyright = "2026, the mne_rest developers"
release = mne_rest.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
]
exclude_patterns = ["_build"]
myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True}
numpydoc_show_class_members = False
html_theme = "pydata_sphinx_theme"

"""Builds without the network, unless MNE_REST_DOWNLOAD lets it fetch data."""

import os
import re
import runpy
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import mne
from docutils import nodes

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
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
]
bibtex_bibfiles = ["references.bib"]
bibtex_reference_style = "author_year"
bibtex_default_style = "plain"
html_static_path = ["_static"]
html_css_files = ["custom.css"]
exclude_patterns = ["_build", "examples"]
templates_path = ["_templates"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = {"of", "shape", "array", "path-like"}
BUILTINS = ("bool", "callable", "dict", "float", "int", "list", "None", "str", "tuple")
numpydoc_xref_aliases = {name: name for name in BUILTINS} | {
    name: f"mne_rest.{name}" for name in mne_rest.__all__ if name[0].isupper()
}
html_theme = "pydata_sphinx_theme"
html_title = "mne_rest"
html_show_sourcelink = False
html_theme_options = {
    "external_links": [{"name": "MNE-Python", "url": "https://mne.tools"}],
    # A second sidebar leaves too little room for code and tables at 1280 pixels.
    "secondary_sidebar_items": [],
}
html_sidebars = {"index": [], "validation": [], "papers": [], "contributing": []}


def eegbci_at_hand():
    """Tell whether the real-data examples can run."""
    runs = [(1, 1), (1, 2), (2, 1), (3, 1), (4, 1)]
    if os.environ.get("MNE_REST_DOWNLOAD"):
        try:
            for subject, run in runs:
                mne.datasets.eegbci.load_data(subject, run, update_path=False)
        except OSError:
            return False
        return True
    home = mne.get_config("MNE_DATA", "~/mne_data")
    folder = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH", home)).expanduser()
    folder /= "MNE-eegbci-data/files/eegmmidb/1.0.0"
    return all((folder / f"S{s:03}/S{s:03}R{r:02}.edf").exists() for s, r in runs)


def erp_core_at_hand():
    """Tell whether the ERP tutorial can run."""
    if os.environ.get("MNE_REST_DOWNLOAD"):
        with suppress(OSError):
            mne.datasets.misc.data_path(update_path=False)
    home = mne.get_config("MNE_DATA", "~/mne_data")
    folder = Path(mne.get_config("MNE_DATASETS_MISC_PATH", home)).expanduser()
    return (folder / "MNE-misc-data" / "ERP_CORE" / "P3").is_dir()


mne.set_log_level("warning")
# The gallery prints warnings, which should not show where it was built.
warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
REAL_DATA = eegbci_at_hand()
NOT_RUN = "" if REAL_DATA else "(?<!eegbci)"
NOT_RUN += "" if erp_core_at_hand() else "(?<!erpcore)"
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": rf"plot_\w+{NOT_RUN}\.py$",
    "within_subsection_order": "FileNameSortKey",
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 600,
}

SITES = {
    "mne": "https://mne.tools/stable/generated/",
    "mne_connectivity": "https://mne.tools/mne-connectivity/stable/generated/",
}


def link_to_mne(app, env, node, content):
    """Link to MNE's pages by their names; intersphinx would need the network."""
    target = node["reftarget"]
    site = SITES.get(target.partition(".")[0])
    if site and node["reftype"] != "mod":
        return nodes.reference("", "", content, refuri=f"{site}{target}.html")
    return None


def hide_constructor(app, what, name, obj, options, signature, returns):
    """Result classes are made by functions, so their constructors are not shown."""
    return ("", None) if what == "class" and obj is not mne_rest.LeadField else None


def draw_charts(app):
    docs = Path(app.srcdir)
    runpy.run_path(docs / "charts.py")["draw"](docs / "generated" / "accuracy.png")


def make_figure(match):
    """Return the directive for a script's figure, or nothing if it was not made."""
    caption, script, number = match.groups()
    if script == "charts":
        return f"```{{figure}} generated/accuracy.png\n\n{caption}\n```"
    if not re.search(rf"{NOT_RUN}$", script):
        return ""
    image = f"gallery/images/sphx_glr_{script}_{int(number or 1):03}.png"
    return f"```{{figure}} {image}\n:target: gallery/{script}.html\n\n{caption}\n```"


def link_to_site(app, name, source):
    """Turn the pages' links to scripts, which work in a clone, into those of the site.

    A paragraph "Figure: caption [Script](examples/name.py#2)" becomes that script's
    second figure, or without a number its first.
    """
    figure = r"(?ms)^Figure: (.*?)\s\[Script\]\((?:examples/)?(\w+)\.py#?(\d)?\)"
    text = re.sub(figure, make_figure, source[0])
    text = re.sub(r"\]\(examples/(\w+)\.py\)", r"](gallery/\1.rst)", text)
    source[0] = text.replace("](../README.md", "](index.md")


def write_report(app, error):
    """Build the report that the first page links; without real data, the demo's."""
    if error or app.builder.format != "html":
        return
    target = Path(app.outdir) / "report.html"
    if REAL_DATA:
        (path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
        raw = mne.io.read_raw(path, preload=True).filter(1, 40)
        mne_rest.compare_references(raw).save(target, overwrite=True)
    else:
        subprocess.run(
            [sys.executable, "-m", "mne_rest", "demo", "-o", target, "--overwrite"],
            check=True,
        )


def setup(app):
    app.connect("builder-inited", draw_charts)
    app.connect("source-read", link_to_site)
    app.connect("build-finished", write_report)
    app.connect("missing-reference", link_to_mne)
    app.connect("autodoc-process-signature", hide_constructor, priority=100)

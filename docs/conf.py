"""Builds with or without a network. Only the gallery's real data are fetched."""

import re
import runpy
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import mne
from docutils import nodes

import mne_rest

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS / "sphinxext"))

import example_data  # noqa: E402

project = "mne_rest"
author = "The mne_rest developers"
copyright = "2026, the mne_rest developers"
release = mne_rest.__version__

extensions = [
    "example_data",
    "mathml",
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
html_math_renderer = "mathml"
# In the examples, a bare `name` links on the site and still reads well in a notebook.
default_role = "py:obj"
maximum_signature_line_length = 70
toc_object_entries_show_parents = "hide"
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
    "secondary_sidebar_items": {"**": ["page-toc"], "index": [], "gallery/index": []},
    "show_toc_level": 2,
}
html_sidebars = {"index": [], "validation": [], "papers": [], "contributing": []}

# Subclasses implement these, so for users they are ordinary members.
for member in vars(mne_rest.ContrastComparison).values():
    if getattr(member, "__isabstractmethod__", False):
        getattr(member, "fget", member).__isabstractmethod__ = False


def format_warning(message, *_, **__):
    """Return a warning for the gallery, without the path of the file that gave it."""
    return textwrap.fill(f"Warning: {message}", 88) + "\n"


mne.set_log_level("warning")
warnings.formatwarning = format_warning
missing_datasets = example_data.fetch_datasets()
SECTIONS = ("start", "apply", "connectivity", "studies", "method")
NOT_RUN = "".join(f"(?<!{key})" for key in missing_datasets)
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": rf"plot_\w+{NOT_RUN}\.py$",
    "default_thumb_file": str(DOCS / "generated" / "not_run.png"),
    "subsection_order": [f"examples/{name}" for name in SECTIONS],
    "nested_sections": False,
    "backreferences_dir": "generated/backreferences",
    "doc_module": ("mne_rest",),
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
    runpy.run_path(DOCS / "charts.py")["draw"](DOCS / "generated" / "accuracy.png")


def make_figure(match):
    """Return the directive for a script's figure, or nothing if it was not made."""
    caption, script, number = match.groups()
    if script == "charts":
        return f"```{{figure}} generated/accuracy.png\n\n{caption}\n```"
    if not re.search(rf"{NOT_RUN}$", script):
        return ""
    section, name = script.split("/")
    image = f"gallery/{section}/images/sphx_glr_{name}_{int(number or 1):03}.png"
    return f"```{{figure}} {image}\n:target: gallery/{script}.html\n\n{caption}\n```"


def link_to_site(app, name, source):
    """Turn the pages' links to scripts, which work in a clone, into those of the site.

    A paragraph "Figure: caption [Script](examples/a/b.py#2)" becomes that script's
    second figure, or without a number its first.
    """
    figure = r"(?ms)^Figure: (.*?)\s\[Script\]\((?:examples/)?([\w/]+)\.py#?(\d)?\)"
    text = re.sub(figure, make_figure, source[0])
    text = re.sub(r"\]\(examples/([\w/]+)\.py\)", r"](gallery/\1.rst)", text)
    source[0] = text.replace("](../README.md", "](index.md")


def write_report(app, error):
    """Build the report that the first page links; without real data, the demo's."""
    if error or app.builder.format != "html":
        return
    target = Path(app.outdir) / "report.html"
    if "eegbci" not in missing_datasets:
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

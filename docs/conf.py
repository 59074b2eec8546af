"""Sphinx settings. The scripts in examples/ run at build time, as the tutorials."""

import sys
import warnings
from pathlib import Path

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns, extensions, intersphinx_mapping

from astropy_rednoise import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "astropy-rednoise"
author = copyright = "The astropy-rednoise developers"
version = release = __version__

extensions += ["sphinx_gallery.gen_gallery"]
exclude_patterns += ["examples"]
intersphinx_mapping["emcee"] = ("https://emcee.readthedocs.io/en/stable/", None)
html_show_sourcelink = False
# lightkurve warns on import of a part that the tutorial does not use.
warnings.filterwarnings("ignore", ".*tpfmodel submodule")

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "tutorial_order.position",
    "capture_repr": (),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
}

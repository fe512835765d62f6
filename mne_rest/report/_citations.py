"""Give the full references of the papers that a methods paragraph cites."""

_REFERENCES = {
    "Bruña 2018": (
        "Bruña R, Maestú F and Pereda E (2018). Phase locking value revisited: "
        "teaching new tricks to an old dog. Journal of Neural Engineering 15, 056011. "
        "doi:10.1088/1741-2552/aacfe4"
    ),
    "Chella 2016": (
        "Chella F, Pizzella V, Zappasodi F and Marzetti L (2016). Impact of the "
        "reference choice on scalp EEG connectivity estimation. Journal of Neural "
        "Engineering 13, 036016. doi:10.1088/1741-2560/13/3/036016"
    ),
    "Fischl 1999": (
        "Fischl B, Sereno MI, Tootell RBH and Dale AM (1999). High-resolution "
        "intersubject averaging and a coordinate system for the cortical surface. "
        "Human Brain Mapping 8, 272–284."
    ),
    "Huang 2017": (
        "Huang Y, Zhang J, Cui Y, Yang G, He L, Liu Q and Yin G (2017). How different "
        "EEG references influence sensor level functional connectivity graphs. "
        "Frontiers in Neuroscience 11, 368. doi:10.3389/fnins.2017.00368"
    ),
    "Koenig 2011": (
        "Koenig T, Kottlow M, Stein M and Melie-García L (2011). Ragu: a free tool for "
        "the analysis of EEG and MEG event-related scalp field data using global "
        "randomization statistics. Computational Intelligence and Neuroscience 2011, "
        "938925. doi:10.1155/2011/938925"
    ),
    "Lachaux 1999": (
        "Lachaux JP, Rodriguez E, Martinerie J and Varela FJ (1999). Measuring phase "
        "synchrony in brain signals. Human Brain Mapping 8, 194–208."
    ),
    "Nolte 2004": (
        "Nolte G, Bai O, Wheaton L, Mari Z, Vorbach S and Hallett M (2004). "
        "Identifying true brain interaction from EEG data using the imaginary part of "
        "coherency. Clinical Neurophysiology 115, 2292–2307. "
        "doi:10.1016/j.clinph.2004.04.029"
    ),
    "Stam 2007": (
        "Stam CJ, Nolte G and Daffertshofer A (2007). Phase lag index: assessment of "
        "functional connectivity from multi channel EEG and MEG with diminished bias "
        "from common sources. Human Brain Mapping 28, 1178–1193. doi:10.1002/hbm.20346"
    ),
    "Stam 2012": (
        "Stam CJ and van Straaten ECW (2012). Go with the flow: use of a directed "
        "phase lag index (dPLI) to characterize patterns of phase relations in a "
        "large-scale model of brain dynamics. NeuroImage 62, 1415–1428. "
        "doi:10.1016/j.neuroimage.2012.05.050"
    ),
    "Vinck 2010": (
        "Vinck M, van Wingerden M, Womelsdorf T, Fries P and Pennartz CMA (2010). The "
        "pairwise phase consistency: a bias-free measure of rhythmic neuronal "
        "synchronization. NeuroImage 51, 112–122. doi:10.1016/j.neuroimage.2010.01.073"
    ),
    "Vinck 2011": (
        "Vinck M, Oostenveld R, van Wingerden M, Battaglia F and Pennartz CMA (2011). "
        "An improved index of phase-synchronization for electrophysiological data in "
        "the presence of volume-conduction, noise and sample-size bias. NeuroImage 55, "
        "1548–1565. doi:10.1016/j.neuroimage.2011.01.055"
    ),
    "Yao 2001": (
        "Yao D (2001). A method to standardize a reference of scalp EEG recordings to "
        "a point at infinity. Physiological Measurement 22, 693–711. "
        "doi:10.1088/0967-3334/22/4/305"
    ),
}
_METHOD_PAPERS = {
    "imaginary coherency": "Nolte 2004",
    "phase-locking value": "Lachaux 1999",
    "corrected imaginary phase-locking value": "Bruña 2018",
    "pairwise phase consistency": "Vinck 2010",
    "phase lag index": "Stam 2007",
    "directed phase lag index": "Stam 2012",
    "weighted phase lag index": "Vinck 2011",
    "debiased squared weighted phase lag index": "Vinck 2011",
}


def cite_method(title: str) -> str:
    """Return the citation that follows a measure's title, or "" if it has none."""
    return f" ({_METHOD_PAPERS[title]})" if title in _METHOD_PAPERS else ""


def list_cited(text: str) -> list[str]:
    """Return the references of the papers that a text names by author and year."""
    return [reference for name, reference in _REFERENCES.items() if name in text]

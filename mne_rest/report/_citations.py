"""Give the full references of the papers that a methods paragraph cites."""

_REFERENCES = {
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
    "Yao 2001": (
        "Yao D (2001). A method to standardize a reference of scalp EEG recordings to "
        "a point at infinity. Physiological Measurement 22, 693–711. "
        "doi:10.1088/0967-3334/22/4/305"
    ),
}


def list_cited(text: str) -> list[str]:
    """Return the references of the papers that a text names by author and year."""
    return [reference for name, reference in _REFERENCES.items() if name in text]

"""The models."""

from .interface import Model

CASCADE = Model(
    "cascade",
    ("CAS2", "CASC"),
    "cascade.decoder",
    "cascade.search.encoder",
    stepped=True,
    has_tunings=True,
    takes_a_bound=True,
)
EDGES = Model("edges", ("EDGE",), "edges.decoder", "edges.search.encoder", stepped=True)
LAYERS = Model("layers", ("LAYR",), "layers.decoder", "layers.encoder")
MERGED = Model("merged", ("MRGD",), "merged.decoder", "merged.encoder")
SINGLE_MASK = Model("single mask", ("MASK",), "single_mask.decoder", "single_mask.encoder")
EXACT = Model("exact", ("EXCT", "PRED"), "exact.decoder", "exact.encoder")
BOUNDED = Model("bounded cascade", ("BNDC",), "bounded.decoder", "bounded.encoder")

MODELS = (CASCADE, EDGES, LAYERS, MERGED, SINGLE_MASK, EXACT, BOUNDED)
BY_CHUNK = {chunk: model for model in MODELS for chunk in model.chunks}
BY_METHOD = {model.name: model for model in MODELS if model.stepped}

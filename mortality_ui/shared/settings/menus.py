"""The options of the menus of models and laws, which follow the engine's registries."""

import mortality_core as mc

MODEL_LABELS = {name: model.label for name, model in mc.MODELS.items()}
LAW_LABELS = {name: law.label for name, law in mc.LAWS.items()} | {
    "gompertz_makeham": "Gompertz–Makeham, GM(r, s)",
    "logit_gompertz_makeham": "Logit Gompertz–Makeham, LGM(r, s)",
}
"""A menu has room to spell out what tables abbreviate."""
FIXED_LAW_LABELS = {name: law.label for name, law in mc.LAWS.items() if law.has_fixed_form}
"""The laws that can be the intensity of a transition."""

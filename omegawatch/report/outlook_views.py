"""A fitted model and a hindcast in Python: as text, as HTML and as a figure."""

from omegawatch import forms
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.skill import Hindcast
from omegawatch.report import outlook_wording as words
from omegawatch.report.outlook_figures import hindcast_figure, model_figure
from omegawatch.report.views import summary_forms

_MODEL_LEGEND = "Ask it for forecast(data), effects(cause) or simulate(length)."

forms.register(
    FittedVAR,
    plot=model_figure,
    **summary_forms(words.model_headline, words.model_table, _MODEL_LEGEND),
)
forms.register(
    Hindcast,
    plot=hindcast_figure,
    **summary_forms(
        words.hindcast_headline, words.hindcast_table, words.SKILL_LEGEND, hindcast_figure
    ),
)

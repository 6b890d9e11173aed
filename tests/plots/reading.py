"""Reads what a figure shows."""


def caption(ax):
    return " ".join(ax.texts[-1].get_text().replace(r"\$", "$").split())


def labels(texts):
    return [text.get_text().replace(r"\$", "$") for text in texts]


def legend(ax):
    return labels(ax.get_legend().get_texts())

"""Colours that readers with any common kind of colour blindness can tell apart."""

from matplotlib.colors import LinearSegmentedColormap

# Okabe and Ito's set
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
VERMILION = "#d55e00"

INK = "#1c2733"
MUTED = "#5b6773"
GREY = "#a9b3bd"
FAINT = "#e4e8ec"

#: The last five are from Paul Tol's "muted" set. Beyond these, colours repeat.
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, "#332288", "#999933", "#882255", "#117733", "#aa4499")

#: From empty to full. It darkens all the way, so it survives a grey printer too.
CROWDING = LinearSegmentedColormap.from_list("crowding", ["#c9dcea", "#f3c64f", "#e07b1a", "#b02a30", "#4a0d3d"])

#: From a loss to a gain.
GAINS = LinearSegmentedColormap.from_list("gains", ["#8c3300", VERMILION, "#f7f7f7", BLUE, "#003f66"])

"""Where the fibres run under the electrodes, and which channels follow them.

spectra -> field: angle and zone -> links: each pair of neighbours -> runs -> bias -> Placement
"""

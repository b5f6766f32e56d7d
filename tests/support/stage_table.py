"""The stages of table II.2 in Touzeau (1997), and numbers to start them from."""

TABLE = {
    "ageing_rate": 0.8,
    "mortality": [0.5, 0.2, 0.2, 0.2, 0.2],
    "predation": [0.2, 0, 0.1, 0.1, 0.1],
    "spawning_share": [0, 0.5, 0.5, 0.5],
    "fecundity": [0, 10, 20, 15],
}


START = [5.0, 10, 3, 8, 1]

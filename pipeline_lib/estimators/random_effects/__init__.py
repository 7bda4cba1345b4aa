"""Models with normal random effects. Three cores fit them, each for its own structure.

| Core | Method | For |
|---|---|---|
| `fellner_schall` | Penalised likelihood, with REML-like SDs | Counts, with hundreds of effects |
| `crossed` | The Laplace approximation, as in TMB | Groupings that cut across the sites |
| `quadrature` | The trapezoid rule | Nested groups of a few detections each |

`nested`, `blocks` and `negative_binomial` hold a design, its information and a likelihood.
"""

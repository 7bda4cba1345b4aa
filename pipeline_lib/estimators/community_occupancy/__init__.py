"""The multi-species occupancy model of Dorazio and Royle (2005), for a known list of species.

The model. Species i has k coefficients b_i, those of occupancy and then those of detection, and the
single-season likelihood L_i(b_i) (`likelihood`). Across species

    b_i = μ + σ ∘ u_i,        u_i ~ N(0, I),

so the community's marginal likelihood is Π_i ∫ L_i(μ + σ ∘ u) φ(u) du.

1. Laplace's approximation (`laplace`) replaces each integral by its value at the mode û_i:

       log L_i(μ + σ ∘ û_i) - ûᵢᵀû_i / 2 - log det(I - σσᵀ ∘ H_i) / 2,

   with H_i the Hessian of log L_i. A seldom found species is either rare or hard to detect, so its
   integrand is a bent ridge, and this can be far off.

2. Expectation propagation (`expectation_propagation`; Minka 2001) replaces each L_i by a Gaussian
   factor exp(h_iᵀb - bᵀP_i b / 2). Under it u_i is normal, with

       covariance C_i = (I + σσᵀ ∘ P_i)⁻¹        and mean C_i (σ ∘ (h_i - P_i μ)).

   Each round finds the mean and covariance of the tilted distribution L_i φ by importance sampling,
   and solves these two equations for h_i and P_i. Updates are damped, which averages their noise.

3. Given the factors, everything else is Gaussian (`factors`). With u_i integrated out, species i
   gives μ the precision K_i P_i and the linear term K_i h_i, where K_i = I - P_i (σσᵀ ∘ C_i). Their
   sums, with a N(0, 5²) prior, give μ's posterior. Integrating μ out too leaves the restricted
   likelihood of each σ_j, which has a half-Cauchy prior (Gelman 2006). Steps 2 and 3 alternate.

4. The reported μ and σ maximise Laplace's likelihood where importance sampling confirms it, and
   otherwise that of the factors (`fitting`).

5. Limits come from joint draws (`draws`): σ and μ from step 3, and each b_i by sampling-importance-
   resampling against its exact L_i. A small survey weights μ and σ by the estimated marginal
   likelihood as well. Last, a species that was not found at a site is there with probability
   ψ Π(1 - p) / (1 - ψ + ψ Π(1 - p)), and richness is the sum over species (`summaries`).

With `(1 | site)` on detection, L_i also integrates over an effect of each site (`site_effects`).
"""

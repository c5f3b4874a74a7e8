(* The one-loop box of light-by-light scattering, in d = 4 - 2 eps: four lines of unit mass, and massless legs.

   The variables are those of Caron-Huot and Henn, u = -4/s and v = -4/t. Both are positive in the Euclidean region,
   and -1 < u < 0 is above the threshold s = 4. With bu = Sqrt[1 + u], bv = Sqrt[1 + v], buv = Sqrt[1 + u + v], and
   integrals over Feynman parameters that sum to 1, the masters are

     g1 = 1                                                                                the tadpole
     g2 = -eps s bu/2 Integrate[(1 - x1 x2 s)^(-1 - eps), x1, x2]                          the bubble in s; g3 in t
     g4 = -eps^2 s Integrate[(1 - x1 x2 s)^(-1 - eps), x1, x2, x3]                         the triangle in s; g5 in t
     g6 = eps^2 (1 + eps) s t buv Integrate[(1 - x1 x3 s - x2 x4 t)^(-2 - eps), x1 .. x4]  the box

   The boundary is at s = 0, t = -1, where only the integrals that depend on t alone are left. It is exact in eps. *)
<|
  "Variables" -> {u + I \[Delta], v + I \[Delta]},
  "Masters" -> {g1, g2, g3, g4, g5, g6},
  "DLog" -> {
    {0, 0, 0, 0, 0, 0},
    {Log[(bu + 1)/(bu - 1)], Log[u/(1 + u)], 0, 0, 0, 0},
    {Log[(bv + 1)/(bv - 1)], 0, Log[v/(1 + v)], 0, 0, 0},
    {0, Log[(bu + 1)/(bu - 1)], 0, 0, 0, 0},
    {0, 0, Log[(bv + 1)/(bv - 1)], 0, 0, 0},
    {0, 2 Log[(buv + bu)/(buv - bu)], 2 Log[(buv + bv)/(buv - bv)],
      2 Log[(buv + 1)/(buv - 1)], 2 Log[(buv + 1)/(buv - 1)], Log[(u + v)/(1 + u + v)]}
  } /. {bu -> Sqrt[1 + u], bv -> Sqrt[1 + v], buv -> Sqrt[1 + u + v]},
  "Boundary" -> {
    1,
    0,
    Sqrt[5] eps/2 Hypergeometric2F1[1, 1 + eps, 3/2, -1/4],
    0,
    eps^2/2 HypergeometricPFQ[{1, 1, 1 + eps}, {3/2, 2}, -1/4],
    0
  },
  "BoundaryPoint" -> {Infinity, 4}
|>

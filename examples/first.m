(* A first example, with no integral behind it and no eps: the one that opens section 2 of arXiv:2205.03345.

   The singular points are 2 + I, 2 - I and -2. With h[x] = Exp[ArcTan[x - 2]], the solution is

     f[x] = (h[0] + Integrate[h[y]/(y + 2), {y, 0, x}])/h[x]. *)
<|
  "Variables" -> {x + I \[Delta]},
  "Equations" -> {f'[x] + f[x]/(x^2 - 4 x + 5) == 1/(x + 2)},
  "Boundary" -> {f[0] == 1},
  "BoundaryPoint" -> {0}
|>

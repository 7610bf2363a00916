(define (problem eight-moulds) (:domain casting)
  (:objects m0 m1 m2 m3 m4 m5 m6 m7 - mould)
  (:init (= (crews) 2) (fresh m0) (fresh m1) (fresh m2) (fresh m3) (fresh m4) (fresh m5) (fresh m6) (fresh m7))
  (:goal (forall (?m - mould) (and (cured ?m) (filled ?m) (stirred ?m)))))

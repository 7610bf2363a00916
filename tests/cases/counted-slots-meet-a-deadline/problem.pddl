(define (problem thirty-pots) (:domain kiln)
  (:init (lit) (= (slots) 10) (= (pots) 0) (at 31 (not (lit))))
  (:goal (>= (pots) 30)))

(define (problem one-day) (:domain solar-panel)
  (:init (folded) (= (bill) 100) (at 3 (sunny)) (at 23 (not (sunny))))
  (:goal (tested))
  (:metric minimize (bill)))

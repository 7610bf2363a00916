(define (problem three-courses)
  (:domain dinner)
  (:objects chef assistant - cook
            soup gratin tart - dish)
  (:init
    (idle chef) (idle assistant) (oven-unused) (hob-free)
    (raw soup) (for-hob soup) (= (preparing-time soup) 10) (= (cooking-time soup) 20)
    (raw gratin) (for-oven gratin) (= (preparing-time gratin) 20) (= (cooking-time gratin) 45)
    (raw tart) (for-oven tart) (= (preparing-time tart) 15) (= (cooking-time tart) 25)
    (at 45 (guests-here)))
  (:goal (and (served soup) (served gratin) (served tart)))
  (:metric minimize (total-time)))

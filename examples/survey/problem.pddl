; One charge does not reach all three sites.
(define (problem three-sites)
  (:domain survey)
  (:objects base bridge dam tower - site)
  (:init
    (at base) (pad base)
    (= (capacity) 24) (= (charge) 24) (= (flown) 0)
    (= (distance base base) 0) (= (distance base bridge) 3) (= (distance base dam) 4) (= (distance base tower) 5.5)
    (= (distance bridge base) 3) (= (distance bridge bridge) 0) (= (distance bridge dam) 2) (= (distance bridge tower) 8)
    (= (distance dam base) 4) (= (distance dam bridge) 2) (= (distance dam dam) 0) (= (distance dam tower) 7)
    (= (distance tower base) 5.5) (= (distance tower bridge) 8) (= (distance tower dam) 7) (= (distance tower tower) 0))
  (:goal (and (photographed bridge) (photographed dam) (photographed tower) (at base)))
  (:metric minimize (flown)))

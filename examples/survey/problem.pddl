; One charge does not reach all three sites. Where no distance is given there is no flight.
(define (problem three-sites)
  (:domain survey)
  (:objects base bridge dam tower - site)
  (:init
    (at base) (pad base)
    (= (capacity) 24) (= (charge) 24) (= (flown) 0)
    (= (distance base bridge) 3) (= (distance bridge base) 3)
    (= (distance base dam) 4) (= (distance dam base) 4)
    (= (distance base tower) 5.5) (= (distance tower base) 5.5)
    (= (distance bridge dam) 2) (= (distance dam bridge) 2))
  (:goal (and (photographed bridge) (photographed dam) (photographed tower) (at base)))
  (:metric minimize (flown)))

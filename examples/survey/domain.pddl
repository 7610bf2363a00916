; A drone photographs sites. Flying drains its battery, and only a pad recharges it.
(define (domain survey)
  (:requirements :typing :numeric-fluents)
  (:types site)
  (:predicates (at ?site - site) (pad ?site - site) (photographed ?site - site))
  (:functions (distance ?from ?to - site) (charge) (capacity) (flown))

  (:action fly
    :parameters (?from ?to - site)
    :precondition (and (at ?from) (>= (charge) (* 2 (distance ?from ?to))))
    :effect (and (at ?to) (not (at ?from))
                 (decrease (charge) (* 2 (distance ?from ?to)))
                 (increase (flown) (distance ?from ?to))))

  (:action photograph
    :parameters (?site - site)
    :precondition (and (at ?site) (>= (charge) 1))
    :effect (and (photographed ?site) (decrease (charge) 1)))

  (:action recharge
    :parameters (?site - site)
    :precondition (and (at ?site) (pad ?site) (< (charge) (capacity)))
    :effect (assign (charge) (capacity))))

; A sprinkler waters everything on its bench, and rots whatever cannot stand water.
(define (domain greenhouse)
  (:requirements :adl)
  (:types plant bench)
  (:predicates
    (on ?plant - plant ?bench - bench)
    (has-sprinkler ?bench - bench)
    (succulent ?plant - plant)
    (covered ?plant - plant)
    (watered ?plant - plant)
    (rotten ?plant - plant)
    (heavy ?plant - plant)
    (trolley-at ?bench - bench))

  (:action fetch-trolley
    :parameters (?from ?to - bench)
    :precondition (and (trolley-at ?from) (not (= ?from ?to)))
    :effect (and (trolley-at ?to) (not (trolley-at ?from))))

  (:action move
    :parameters (?plant - plant ?from ?to - bench)
    :precondition (and (on ?plant ?from) (not (= ?from ?to))
                       (or (not (heavy ?plant)) (trolley-at ?from)))
    :effect (and (on ?plant ?to) (not (on ?plant ?from))))

  (:action cover
    :parameters (?plant - plant)
    :precondition (not (covered ?plant))
    :effect (covered ?plant))

  (:action uncover
    :parameters (?plant - plant)
    :precondition (covered ?plant)
    :effect (not (covered ?plant)))

  (:action sprinkle
    :parameters (?bench - bench)
    :precondition (has-sprinkler ?bench)
    :effect (forall (?plant - plant)
              (and (when (and (on ?plant ?bench) (not (covered ?plant)))
                     (watered ?plant))
                   (when (and (on ?plant ?bench) (not (covered ?plant)) (succulent ?plant))
                     (rotten ?plant))))))

(define (problem spare-the-cactus)
  (:domain greenhouse)
  (:objects fern lemon-tree cactus - plant
            north south - bench)
  (:init
    (has-sprinkler north) (trolley-at north)
    (on fern north)
    (on cactus north) (succulent cactus)
    (on lemon-tree south) (heavy lemon-tree))
  (:goal (and (on cactus north)
              (forall (?plant - plant)
                (and (imply (not (succulent ?plant)) (watered ?plant))
                     (not (rotten ?plant))
                     (not (covered ?plant)))))))

; The lower field must be drained, sown and flooded again, by the way that leaves the orchard dry.
(define (problem terraces)
  (:domain irrigation)
  (:objects pond upper orchard lower - field)
  (:init
    (spring pond)
    (gate pond upper) (gate upper lower) (gate pond orchard) (gate orchard lower)
    (open pond orchard) (open orchard lower))
  (:goal (and (sown lower) (flooded lower) (not (flooded orchard)))))

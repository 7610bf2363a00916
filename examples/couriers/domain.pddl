; Couriers ride along their own routes, and carry one parcel at a time.
(define (domain couriers)
  (:requirements :strips :typing)
  (:types courier parcel - thing
          place)
  (:predicates
    (at ?thing - thing ?place - place)
    (route ?courier - courier ?from ?to - place)
    (free ?courier - courier)
    (has ?courier - courier ?parcel - parcel))

  (:action ride
    :parameters (?courier - courier ?from ?to - place)
    :precondition (and (at ?courier ?from) (route ?courier ?from ?to))
    :effect (and (at ?courier ?to) (not (at ?courier ?from))))

  (:action collect
    :parameters (?courier - courier ?parcel - parcel ?place - place)
    :precondition (and (at ?courier ?place) (at ?parcel ?place) (free ?courier))
    :effect (and (has ?courier ?parcel) (not (at ?parcel ?place)) (not (free ?courier))))

  (:action leave
    :parameters (?courier - courier ?parcel - parcel ?place - place)
    :precondition (and (at ?courier ?place) (has ?courier ?parcel))
    :effect (and (at ?parcel ?place) (free ?courier) (not (has ?courier ?parcel)))))

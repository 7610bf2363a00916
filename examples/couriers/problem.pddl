; Neither courier's route joins the bakery and the school, so the cake changes hands at the hub.
(define (problem cake-and-book)
  (:domain couriers)
  (:objects bike van - courier
            cake book - parcel
            bakery hub school - place)
  (:init
    (at bike bakery) (free bike) (route bike bakery hub) (route bike hub bakery)
    (at van school) (free van) (route van school hub) (route van hub school)
    (at cake bakery) (at book school))
  (:goal (and (at cake school) (at book hub))))

202001312359585064  300 21 1500  350                                                                                                            11
AAA  XX  HHZ IPU0202001312359 5975           0                                                                 --
AAA  XX  HHZ    4202001312359    0        6075ES 0                                                             --
BBB  XX  HHZ IPU1202001312359 6025           0                                                                 --
$ a shadow line
                                                                      11
202002020405 67064  600 21 3000  500                                                                                                            12
CCC  XX  HHZ IPU0202002020405  920           0                                                                 --
BBB  XX  HHZ IPU0202002020405  982           0                                                                 --
$ a shadow line
                                                                      12

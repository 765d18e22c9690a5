"""Match-ups with simulated radiances, from which the shipped model is trained.

Station records become days, days become the states at their overpasses, and states become
radiances. A table of days or of states has the columns ``site``, ``time``, ``lat``, ``lon``,
``elevation``, ``cover``, ``air`` and ``skin`` (K), ``vapour`` (hPa), ``lwdn``, ``swdn``,
``albedo`` and ``rn_24h``.

Each day is given Terra's and Aqua's overpasses, a daily cycle and passing cloud. A TIGR sounding
and a cloud are drawn that give its downward longwave, to about 6 W m-2. Where the Sun is high
enough, the cloud's thickness follows from the sunlight. Each band is given an error.

A radiometer under rime reads like endless low cloud. So days are left out when net longwave stays
within 5 W m-2 of zero for most of a fortnight, as in most of EGP's winter, and so are frozen months
with a sky emissivity above 0.96. Each station's elevation is scattered by 400 m, or the networks
would use it to tell the stations apart.
"""

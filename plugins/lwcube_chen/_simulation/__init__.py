"""Match-ups with simulated radiances, from which the shipped model is trained.

Station records become days, days become the states at their overpasses, and states become
radiances. A table of days or of states has the columns ``site``, ``time``, ``lat``, ``lon``,
``elevation``, ``cover``, ``air`` and ``skin`` (K), ``vapour`` (hPa), ``lwdn``, ``swdn``,
``albedo`` and ``rn_24h``.
"""

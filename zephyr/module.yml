name: myoarray
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig

"""The NI 6221 board as source, thermometer and Peltier drive, through the nidaqmx package."""

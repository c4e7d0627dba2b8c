from lexifleet_cli.main import main

main()

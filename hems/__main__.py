from hems.cli.main import main

main()

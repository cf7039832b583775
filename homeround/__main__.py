from homeround.cli import main

main()

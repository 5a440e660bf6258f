@echo off
rem Sets up Python's packages once, and starts the launcher. That converts "input", or what is dropped here, to "output".
setlocal DisableDelayedExpansion
set "here=%~dp0"
set "name=%~nx0"
set dropped=%*
rem From here on paths are read between exclamation marks, which is safe whatever characters they have.
setlocal EnableDelayedExpansion
set "python=!here!.venv\Scripts\python.exe"
set "leave=exit /b"

rem Explorer quotes only paths with spaces, so an ampersand can cut the arguments short. Its command line is whole.
rem Closing the window at the end keeps cmd from running what follows the ampersand.
if not defined cmdcmdline goto check
set "line=!cmdcmdline!"
if "!line:&=!"=="!line!" goto check
if "!line:""=!"=="!line!" goto check
set "rest=!line:*%name%=!"
if "!rest!"=="!line!" goto check
set "dropped=!rest:~1,-1!"
set "leave=exit"

:check
"!python!" -c "import olefile, numpy, pandas" >nul 2>&1
if %errorlevel% equ 0 goto convert
set status=2
set launcher=py
call py -c "import sys; assert sys.version_info >= (3, 10)" >nul 2>&1
if %errorlevel% equ 0 goto install
set launcher=python
call python -c "import sys; assert sys.version_info >= (3, 10)" >nul 2>&1
if %errorlevel% equ 0 goto install
echo Python 3.10 or later is needed. Get it from https://www.python.org/downloads/ and start this file again.
goto finish

:install
set "source="
set "needs=needs the internet"
if exist "!here!wheels" set source=--no-index --find-links "!here!wheels"
if exist "!here!wheels" set "needs=takes its packages from the folder wheels"
echo Setting up. This is done once, takes a minute, and !needs!.
call %launcher% -m venv "!here!.venv"
"!python!" -m pip install --quiet !source! -r "!here!requirements.txt"
if %errorlevel% equ 0 goto pictures
echo The setup failed, for the reason above. Start this file again when that is mended.
echo For a PC without the internet, see docs\start.md.
goto finish

:pictures
rem Tables do without matplotlib, so this may fail.
"!python!" -m pip install --quiet !source! matplotlib >nul 2>&1

:convert
if not exist "!here!qgd2csv_extras\launcher.py" goto alone
"!python!" "!here!qgd2csv_extras\launcher.py" !dropped!
set status=%errorlevel%
goto finish

:alone
rem This file can have been copied with nothing but qgd2csv.py.
"!python!" "!here!qgd2csv.py" --input-dir "!here!input" --output-dir "!here!output" --recursive --skip-existing !dropped!
set status=%errorlevel%

:finish
pause
%leave% %status%

@echo off
rem Converts the .qgd files in "input", or the files and folders that are dropped on it, to "output".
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
echo Setting up. This is done once, takes a minute, and needs the internet.
call %launcher% -m venv "!here!.venv"
"!python!" -m pip install --quiet -r "!here!requirements.txt"
if %errorlevel% equ 0 goto convert
echo The setup failed, for the reason above. Start this file again when that is mended.
goto finish

:convert
"!python!" "!here!qgd2csv.py" --input-dir "!here!input" --output-dir "!here!output" --recursive --skip-existing !dropped!
set status=%errorlevel%

:finish
pause
%leave% %status%

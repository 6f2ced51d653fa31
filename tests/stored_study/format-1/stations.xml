<?xml version='1.0' encoding='UTF-8'?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
  <Source>Lithoscope simulation</Source>
  <Module>ObsPy 1.5.2</Module>
  <ModuleURI>https://www.obspy.org</ModuleURI>
  <Created>2010-01-01T00:00:00.000000Z</Created>
  <Network code="XS">
    <Station code="S01" startDate="2010-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">43.79838</Latitude>
      <Longitude unit="DEGREES">123.84185000000002</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.79838</Latitude>
        <Longitude unit="DEGREES">123.84185000000002</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.79838</Latitude>
        <Longitude unit="DEGREES">123.84185000000002</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.79838</Latitude>
        <Longitude unit="DEGREES">123.84185000000002</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
    <Station code="S02" startDate="2010-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">43.55582</Latitude>
      <Longitude unit="DEGREES">125.72300000000001</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.55582</Latitude>
        <Longitude unit="DEGREES">125.72300000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.55582</Latitude>
        <Longitude unit="DEGREES">125.72300000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">43.55582</Latitude>
        <Longitude unit="DEGREES">125.72300000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
    <Station code="S03" startDate="2010-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">46.36878</Latitude>
      <Longitude unit="DEGREES">124.03620000000001</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.36878</Latitude>
        <Longitude unit="DEGREES">124.03620000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.36878</Latitude>
        <Longitude unit="DEGREES">124.03620000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.36878</Latitude>
        <Longitude unit="DEGREES">124.03620000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999997.5887344</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000000024112656</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03702402448465304</Real>
                <Imaginary>0.03702402448465305</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03702402448465304</Real>
                <Imaginary>-0.03702402448465305</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999997.5887344</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
    <Station code="S04" startDate="2010-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">46.18438</Latitude>
      <Longitude unit="DEGREES">126.54802000000001</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.18438</Latitude>
        <Longitude unit="DEGREES">126.54802000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.18438</Latitude>
        <Longitude unit="DEGREES">126.54802000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2010-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">46.18438</Latitude>
        <Longitude unit="DEGREES">126.54802000000001</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>999999382.716621</Value>
            <Frequency>1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.00000061728376</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.14809609793861217</Real>
                <Imaginary>0.1480960979386122</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.14809609793861217</Real>
                <Imaginary>-0.1480960979386122</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>999999382.716621</Value>
              <Frequency>1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
  </Network>
</FDSNStationXML>
